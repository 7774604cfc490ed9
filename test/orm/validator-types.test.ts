import { test } from 'vitest';
import { printTypes } from '../../src/project/print-types.js';
import { loadApplication } from '../../src/server/application.js';
import { entity, p } from '../support/app.js';
import { scratch, typeCheck } from '../support/command.js';

const source = (more) => `
  import { defineEntity } from '@mikro-orm/core';
  import { expose } from 'ownside';
  import { z } from 'zod';
  import { z as z3 } from 'zod/v3';
  const p = defineEntity.properties;
  export const Item = defineEntity({ name: 'Item', properties: { id: p.integer().primary(), price: p.decimal(),
    weight: p.decimal('number'), soldAt: p.datetime().nullable(), stock: p.integer(), meta: p.json(), name: p.string() } });
  expose(Item, { access: { read: (viewer) => ({ name: { eq: viewer.sub } }) }, fields: {
    price: { validate: z.coerce.number().positive() }, weight: { validate: z.string().transform(Number) },
    soldAt: { validate: z.iso.datetime().nullish() }, stock: { validate: z.union([z.number(), z.string()]) },
    meta: { validate: z.object({ a: z.number() }) }, name: { validate: z.enum(['a', 'b']) } } });
  expose(Item, { fields: { name: { validate: { '~standard': { version: 1, vendor: 'own', validate: (value) => ({ value }) } } } } });
  expose(Item, { fields: { price: { validate: z3.coerce.number().nullable() }, soldAt: { validate: z3.coerce.date() } } });
  // @ts-expect-error
  expose(Item, { fields: { price: { validate: z.number() } } });
  // @ts-expect-error
  expose(Item, { access: { read: (viewer) => !!viewer.sub }, fields: { price: { validate: z.number().nullable() } } });
  // @ts-expect-error
  expose(Item, { fields: { soldAt: { validate: z.date() } } });
  ${more}`;

test('a validator that can take no value of its field is a compile error', async () => {
  await typeCheck(scratch({ 'item.ts': source('') }));
});

test('the generated types know each field’s scalar', async () => {
  const Item = entity('Item', {
    price: p.decimal(),
    weight: p.decimal('number'),
    soldAt: p.datetime().nullable(),
    stock: p.integer(),
    meta: p.json(),
    name: p.string(),
  });
  const { model } = await loadApplication({ entities: [Item] });
  const types = printTypes(model.entities, () => ({ specifier: './item.js', name: 'Item' }));
  const item = source(`
    // @ts-expect-error
    expose(Item, { fields: { weight: { validate: z.number() } } });
    // @ts-expect-error
    expose(Item, { fields: { stock: { validate: z.string() } } });`);
  await typeCheck(scratch({ 'item.ts': item, 'ownside.d.ts': types, 'package.json': '{ "type": "module" }' }));
});
