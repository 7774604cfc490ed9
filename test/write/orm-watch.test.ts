// Rules run for whatever the application writes through `ctx.em`.
import { defineEntity } from '@mikro-orm/core';
import { expose } from 'ownside';
import { beforeEach, describe, expect, test } from 'vitest';
import { entity, p, serve } from '../support/app.js';
import { dump } from '../support/database.js';

describe('a rule is not got round', async () => {
  let hook: (args) => unknown = () => {};
  const Log = entity('Log');
  const Event = entity('Event');
  const Booking = entity(
    'Booking',
    { event: () => p.manyToOne(Event) },
    { hooks: { afterCreate: [(args) => hook(args)] } },
  );
  const check = async (event, ctx) => (await ctx.inverse(Booking, 'event').count(event)) <= 1 || 'Full.';
  const served = await serve(
    [Log, Booking, expose(Event, { rules: { fits: { lists: ['bookings'], check } } })],
    'insert into event values (1), (2), (3); insert into booking (event_id) values (1), (2)',
  );
  const before = await dump(served);
  beforeEach(() => {
    hook = () => {};
  });
  const isRefused = async (work) => {
    await expect(served.app.unitOfWork(work)).rejects.toThrow('Full.');
    expect(await dump(served)).toEqual(before);
  };
  const flushApart = (em, type, data = {}) => {
    const fork = em.fork();
    fork.create(type, data);
    return fork.flush();
  };

  test('by a hook that flushes a fork', () => {
    hook = ({ em }) => flushApart(em, Log);
    return isRefused(({ em }) => em.create(Booking, { event: 1 }));
  });

  test('by forks that flush together', () =>
    isRefused(({ em }) => Promise.all([flushApart(em, Booking, { event: 1 }), flushApart(em, Log)])));

  test.each([
    ['nativeUpdate', ({ em }) => em.nativeUpdate(Booking, { id: 1 }, { event: 2 })],
    ['raw SQL', ({ em }) => em.execute('update booking set event_id = 2 where id = 1')],
  ])('by a hook that uses %s on the table that is being flushed', (_, write) => {
    hook = write;
    return isRefused(({ em }) => em.create(Booking, { event: 3 }));
  });

  test.each(['select 1', "set local lock_timeout = '9s'"])('by a write that comes behind "%s"', (first) =>
    isRefused(({ em }) => em.execute(`${first}; update booking set event_id = 2`, [], 'run')),
  );
});

test('a rule sees the links of a collection, though the same flush writes their table as entities', async () => {
  const Tag = entity('Tag');
  const Post = entity('Post', { tags: () => p.manyToMany(Tag).pivotEntity(() => Link) });
  const Link = defineEntity({
    name: 'Link',
    properties: { post: () => p.manyToOne(Post).primary(), tag: () => p.manyToOne(Tag).primary() },
  });
  const check = async (post, ctx) => (await ctx.inverse(Link, 'post').count(post)) <= 1 || 'Too many.';
  const { app, sql } = await serve(
    [Tag, Link, expose(Post, { rules: { few: { lists: ['tags'], check } } })],
    'insert into tag values (1), (2); insert into post values (1), (2); insert into link values (1, 1)',
  );
  const link = async ({ em }) => {
    const post = await em.findOneOrFail(Post, 1, { populate: ['tags'] });
    post.tags.add(await em.findOneOrFail(Tag, 2));
    em.create(Link, { post: 2, tag: 1 });
  };
  await expect(app.unitOfWork(link)).rejects.toThrow('Too many.');
  expect(await sql('select * from link')).toEqual([[1, 1]]);
});
