import { defineEntity } from '@mikro-orm/core';
import { expect, test } from 'vitest';
import { expose } from '../../src/index.js';
import { additionsSql, serveWithAdditions } from '../support/additions.js';
import { entity, p, serveOn } from '../support/app.js';
import { scratch } from '../support/command.js';
import { createDatabase } from '../support/database.js';
import { migrating } from '../support/migrating.js';

function shop({ total, column = p.integer().default(0), line = {}, lineOptions = {}, lineMeta = {} }) {
  const Cart = entity('Cart', { figure: column });
  const Product = entity('Product', { deletedAt: p.datetime().nullable() });
  const Line = entity(
    'Line',
    {
      cart: () => p.manyToOne(Cart),
      quantity: p.integer().default(1),
      ...line,
      ...(line.product && { product: () => p.manyToOne(Product).deleteRule('cascade') }),
    },
    lineMeta,
  );
  const exposed = [expose(Product, { softDelete: 'deletedAt' }), expose(Line, lineOptions)];
  return [Cart, Product, Line, ...exposed, expose(Cart, { fields: { figure: { total } } })];
}

const list = 'lines';

test.each([
  [{ total: { list: 'line' } }, /"line".*inverse list of Cart/],
  [{ total: {} }, 'Cart.figure needs a "list"'],
  [{ total: { list, summ: 'quantity' } }, /"summ"/],
  [{ total: { list, sum: 'price' } }, /"price".*a property of Line/],
  [{ total: { list }, column: p.text() }, 'needs an integer or a decimal column'],
  [{ total: { list }, column: p.integer().version() }, 'needs a column of its own'],
  [{ total: { list, sum: 'price' }, line: { price: p.double() } }, 'cannot sum price exactly'],
  [{ total: { list, sum: 'price' }, line: { price: p.decimal().precision(8).scale(2) } }, 'fewer decimal places'],
  [{ total: { list, sum: 'two' }, line: { two: p.integer().formula('2') } }, 'only columns that the table of Line'],
  [{ total: { list, where: { quantiti: { eq: 1 } } } }, /"quantiti".*Cart.figure/],
  [{ total: { list, where: () => ({}) } }, 'a constant filter'],
  [{ total: { list, where: { cart: { figure: { eq: 1 } } } } }, 'not by a relation or a list'],
  [{ total: { list }, line: { product: true } }, 'a soft delete hides through "product"'],
  [{ total: { list }, lineMeta: { filters: { one: { cond: { quantity: 1 }, default: true } } } }, 'a default filter'],
])('start-up refuses %j by name', async (options, fault) => {
  await expect(additionsSql({ entities: shop(options) })).rejects.toThrow(fault);
});

test('start-up refuses a total that depends on itself', async () => {
  const Node = entity('Node', { parent: () => p.manyToOne(Node), size: p.integer() });
  const fields = { size: { total: { list: 'children', sum: 'size' } } };
  const entities = [Node, expose(Node, { relations: { parent: { inverse: 'children' } }, fields })];
  await expect(additionsSql({ entities })).rejects.toThrow('Node.size depends on itself');
});

test('start-up refuses a total that depends on itself through a generated column', async () => {
  const db = await createDatabase(`create table node (id int primary key, parent_id int references node,
    size int not null default 0, whole int generated always as (size + 1) stored)`);
  const fields = { size: { total: { list: 'children', sum: 'whole' } } };
  const tables = { node: { relations: { parent: { inverse: 'children' } }, fields } };
  await expect(serveOn(db, { tables })).rejects.toThrow('Node.size depends on itself');
});

test('migrations fill a total, and follow a renamed or retyped column, other options and their removal', async () => {
  const project = await migrating();
  const change = async (options, more?) => {
    await project.change(() => shop(options), more);
    await project.sql('insert into line (cart_id) values (1)');
    return Number(await project.value('select figure from cart'));
  };
  await project.change(() => shop({}));
  await project.sql('insert into cart (id) values (1); insert into line (cart_id, quantity) values (1, 15)');
  const total = { list, sum: 'quantity' };
  await expect(serveOn(project, { entities: shop({ total }) })).rejects.toThrow('The total Cart.figure needs');
  expect(await change({ total })).toBe(16);
  expect(await change({ total, line: { quantity: p.integer().default(1).fieldName('amount') } })).toBe(17);

  const line = { quantity: p.bigint().default(1).fieldName('amount') };
  const column = p.bigint().default(0);
  expect(await change({ total, line, column }, { using: ['line.quantity=amount * 2'] })).toBe(35);
  await project.sql('delete from line where amount = 1');

  const narrowed = { total: { list, where: { quantity: { lt: '10' } } }, line, column };
  await expect(serveOn(project, { entities: shop(narrowed) })).rejects.toThrow('made for other options');
  expect(await change(narrowed)).toBe(3);
  // The total's column and the children's table go, and come back with the triggers.
  await project.change(() => [entity('Cart')]);
  await project.down();
  await project.sql('insert into line (cart_id, amount) values (1, 3), (1, 4), (1, 30)');
  expect(await project.value('select figure::int from cart')).toBe(2);
  await project.up();
  expect(await project.column("select proname from pg_proc where proname ~ '^ownside'")).toEqual([]);
}, 120_000);

test('composite keys, another schema, odd names, a filtered list, subtypes and a many-to-many are counted', async () => {
  const Tag = entity('Tag');
  const Team = defineEntity({
    name: 'Team',
    schema: 'Odd one',
    tableName: "it's",
    properties: {
      org: p.uuid().primary(),
      code: p.text().primary().fieldName('found'),
      seniors: p.integer().default(0).fieldName('recounts'),
      coachCount: p.integer().default(0).fieldName('$do$ Count'),
      tagCount: p.integer().default(0),
      tags: () => p.manyToMany(Tag).pivotTable('team_tags'),
    },
  });
  const Person = entity(
    'Person',
    { kind: p.text(), age: p.integer(), team: () => p.manyToOne(Team).fieldNames('o', 'c').updateRule('cascade') },
    { discriminatorColumn: 'kind', discriminatorValue: 'person' },
  );
  const Coach = defineEntity({
    name: 'Coach',
    extends: Person,
    discriminatorValue: 'coach',
    properties: { coached: () => p.manyToOne(Team).fieldNames('o2', 'c2').nullable().updateRule('cascade') },
  });
  const served = await serveWithAdditions([
    ...[Tag, Team, Person, Coach],
    expose(Person, { relations: { team: { inverse: 'people', lists: { elders: { age: { gte: 60 } } } } } }),
    expose(Coach, { relations: { coached: { inverse: 'coaches' } } }),
    expose(Team, {
      fields: {
        seniors: { total: { list: 'elders' } },
        coachCount: { total: { list: 'coaches' } },
        tagCount: { total: { list: 'tags' } },
      },
    }),
  ]);
  const team = '"Odd one"."it\'s"';
  await served.sql(`insert into ${team} (org, found) values (gen_random_uuid(), 'a'); insert into tag values (1), (2);
    insert into person (kind, age, o, c, o2, c2) select kind, age, org, found, org, found
      from ${team}, (values ('person', 70), ('coach', 30), ('coach', 61), ('coach', 5)) v(kind, age);
    update ${team} set found = 'b'`);
  const [{ id }] = (await served.data('{ teams { nodes { id } } }')).teams.nodes;
  const { updateTeam } = await served.data(
    `mutation { updateTeam(id: "${id}", input: { tags: { connect: [{ id: 1 }] } }) { team { seniors coachCount tagCount } } }`,
  );
  expect(updateTeam.team).toEqual({ seniors: 2, coachCount: 3, tagCount: 1 });
});

test('a database that is served as it is gets the SQL, and check prints the repair', async () => {
  const db = await createDatabase(`create table cart (id int primary key, size int not null default 0);
    create table line (id int primary key, cart_id int references cart); insert into cart values (1); insert into line values (1, 1)`);
  const tables = { cart: { fields: { size: { total: { list } } } } };
  const { message } = await serveOn(db, { tables }).catch((error) => error);
  await db.sql(message.split('run this SQL:')[1]);
  expect(await (await serveOn(db, { tables })).data('{ cart(id: 1) { size } }')).toEqual({ cart: { size: 1 } });

  await db.sql('set local session_replication_role = replica; insert into line values (2, 1)');
  const app = scratch({ 'ownside.config.ts': `export default ${JSON.stringify({ tables, databaseUrl: db.url })}` });
  const { code, stdout } = await app.attempt('check');
  expect([code, stdout]).toEqual([1, expect.stringContaining('The total Cart.size is wrong in 1 row')]);
  await db.sql(/others write: (.*)/.exec(stdout)[1]);
  expect(await db.column('select size from cart')).toEqual([2]);

  await db.sql('alter table line alter constraint line_cart_id_fkey deferrable');
  await expect(serveOn(db, { tables })).rejects.toThrow(
    'Cart.size needs a foreign key for Line.cart that is not deferrable',
  );
  await db.sql('alter table line alter constraint line_cart_id_fkey not deferrable');

  const trigger = await db.value("select tgname from pg_trigger where tgname ~ '^ownside_total_.*_delete$'");
  await db.sql(`alter table line disable trigger ${trigger}; delete from line where id = 2`);
  const stale = await serveOn(db, { tables }).catch((error) => error);
  expect(stale.message).toContain('is incomplete or disabled');
  await db.sql(stale.message.split('run this SQL:')[1]);
  expect(await db.column('select size from cart')).toEqual([1]);

  await db.sql('create table old_line () inherits (line)');
  await expect(serveOn(db, { tables })).rejects.toThrow('the table of Line has partitions or uses INHERITS');
});
