// With ownside.d.ts, each line under @ts-expect-error must fail, and every other line must compile.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Project } from '../../src/project/project.js';
import { writeTypes } from '../../src/project/write-types.js';
import { ROOT, scratch, typeCheck } from '../support/command.js';

async function writeTypesOf(app) {
  const project = await Project.load(app.path);
  writeTypes(project, await project.open({ needsDatabase: false }));
  await project.close();
}

const SCHEMA = `
  import { defineEntity, EntitySchema } from '@mikro-orm/core';
  const p = defineEntity.properties;
  export const Person = defineEntity({ name: 'Person', properties: { id: p.integer().primary(), name: p.string() } });
  export const Label = defineEntity({ name: 'Label', properties: { id: p.integer().primary(), name: p.string() } });
  export const Place = defineEntity({ name: 'Place', embeddable: true, properties: { city: p.string() } });
  export const Ticket = defineEntity({ name: 'Ticket', properties: {
    id: p.integer().primary(), title: p.string(), points: p.integer().nullable(), isPublic: p.boolean(),
    status: p.enum(['open', 'closed']), dueAt: p.datetime(), tags: p.array(), meta: p.json(), place: () => p.embedded(Place),
    owner: () => p.manyToOne(Person), parent: () => p.manyToOne(Ticket).nullable() } });
  export const TicketLabel = defineEntity({ name: 'TicketLabel', properties: {
    ticket: () => p.manyToOne(Ticket).primary(), label: () => p.manyToOne(Label).primary() } });
  export class Remark { id!: number; text!: string }
  export const RemarkSchema = new EntitySchema({ class: Remark, properties: {
    id: { type: 'number', primary: true }, text: { type: 'string' } } });`;

const RIGHT = [
  "expose(Ticket, { access: { update: [typedRule, transition({ from: typedRule, to: (v) => ({ owner: { id: { eq: v.sub } }, status: { eq: 'open' } }) })] } })",
  'expose(Ticket, { access: { update: transition({ from: true, to: [typed, looseRule] }) } })',
  'expose(Ticket, { access: { read: [{ isPublic: { eq: true } }, (v) => ({ owner: { id: { eq: v.sub } } })] } })',
  "expose(Ticket, { access: { read: (v) => v.role === 'staff' || { status: { in: ['open'] }, not: { points: { gt: 1 } } } } })",
  'expose(Person, { access: { read: (v) => ({ ticketsByOwner: { some: { labels: { none: { name: { eq: v.sub } } } } } }) } })',
  "expose(Ticket, { access: { read: () => ({ dueAt: { lt: new Date() }, meta: { contains: { any: 1 } }, tags: { overlaps: ['a'] } }) } })",
  "expose(Ticket, { access: { read: () => ({ place: { city: { like: 'B%' } }, meta: { at: { path: ['a'], gt: 1 } } }) } })",
  'expose(Ticket, { access: { read: looseRule, update: typedRule, delete: () => ({ owner: loose, or: [loose, typed] }) } })',
  "expose(Ticket, { fields: { title: { access: { write: typedRule } } }, relations: { owner: { lists: { open: { status: { eq: 'open' } } } } } })",
  "expose(Label, { rules: { few: { lists: ['tickets', 'ticketLabels'], check: (label) => label.name.length > 0 } } })",
  "expose(RemarkSchema, { access: { read: () => ({ text: { eq: 'a' } }) } })",
  "ctx.find(Ticket, { where: { labels: { count: { gt: 1 } }, title: { matches: 'a' } }, orderBy: [{ owner: { name: 'ASC' } }, order] })",
  'ctx.find(Ticket, { where: loose, orderBy: loose })',
  "expose(Label, { access: { read: () => ({ tickets: { sum: { points: { gt: '1.5' } }, where: { title: { eq: 'a' } } } }) } })",
  "ctx.find(Label, { orderBy: { ticketsAggregate: { max: { dueAt: 'DESC' }, where: typed } } })",
  "ctx.find(Remark, { orderBy: { text: 'DESC' } })",
  "ctx.inverse(Ticket, 'owner').load(1, { where: typed, orderBy: { labels: { count: 'DESC' } } })",
];

const WRONG = [
  'expose(Ticket, { access: { update: [transition({ from: { isPubic: { eq: true } }, to: true })] } })',
  "expose(Ticket, { access: { update: [transition({ from: true, to: () => ({ status: { eq: 'opne' } }) })] } })",
  'expose(Ticket, { access: { read: { isPubic: { eq: true } } } })',
  'expose(Ticket, { access: { read: (v) => ({ ownr: { id: { eq: v.sub } } }) } })',
  'expose(Ticket, { access: { read: (v) => ({ isPublic: { eq: true }, ownr: { id: { eq: v.sub } } }) } })',
  'expose(Ticket, { access: { read: [true, (v) => v.admin === true || { or: [{ owner: { id: { eq: v.sub }, nam: {} } }] }] } })',
  'expose(Ticket, { access: { read: (v) => ({ owner: v.sub }) } })',
  'expose(Ticket, { access: { read: (v) => ({ owner: { eq: v.sub } }) } })',
  'expose(Ticket, { access: { read: (v) => ({ title: v.sub }) } })',
  'expose(Ticket, { access: { read: (v) => ({ title: { equals: v.sub } }) } })',
  'expose(Ticket, { access: { read: (v) => ({ title: { isNull: false, equals: v.sub } }) } })',
  "expose(Ticket, { access: { read: () => ({ points: { eq: 'many' } }) } })",
  "expose(Ticket, { access: { read: () => ({ points: { contains: '1' } }) } })",
  "expose(Ticket, { access: { read: () => ({ status: { eq: 'opne' } }) } })",
  'expose(Ticket, { access: { read: () => ({ points: { eq: null } }) } })',
  "expose(Ticket, { access: { read: () => ({ labels: { name: { eq: 'a' } } }) } })",
  "expose(Ticket, { access: { read: () => ({ labels: { some: { name: { eq: 'a' }, title: { eq: 'a' } } } }) } })",
  'expose(Label, { access: { read: () => ({ tickets: { sum: { title: { gt: 1 } } } }) } })',
  "ctx.find(Label, { orderBy: { ticketsAggregate: { avg: { dueAt: 'DESC' } } } })",
  'expose(Ticket, { access: { read: untypedRule } })',
  "expose(Ticket, { access: { read: 'owner' } })",
  'expose(Ticket, { access: { raed: true } })',
  'expose(Ticket, { fields: { title: { access: { read: () => ({ isPublic: { eq: true }, nope: {} }) } } } })',
  'expose(Person, { access: { read: () => ({ tickets: { some: {} } }) } })',
  "expose(RemarkSchema, { access: { read: () => ({ text: { eq: 'a' }, title: { eq: 'a' } }) } })",
  'expose(Ticket, { fields: { owner: { readOnly: true } } })',
  'expose(Ticket, { relations: { title: { readOnly: true } } })',
  'expose(Person, { relations: { name: { readOnly: true } } })',
  "expose(Ticket, { relations: { owner: { lists: { open: { state: { eq: 'open' } } } } } })",
  "expose(Label, { rules: { few: { lists: ['tikets'], check: () => true } } })",
  "expose(Label, { rules: { few: { lists: ['ticketsByOwner'], check: () => true } } })",
  "ctx.find(Ticket, { where: { titel: { eq: 'a' } } })",
  "ctx.find(Ticket, { where: { title: { is: 'a' } } })",
  'ctx.find(Ticket, { where: { title: { eq: 1 } } })',
  "ctx.find(Ticket, { orderBy: { titel: 'ASC' } })",
  "ctx.find(Ticket, { orderBy: [{ title: 'asc' }] })",
  "ctx.find(Ticket, { orderBy: { labels: 'ASC' } })",
  "ctx.find(Remark, { where: { title: { eq: 'a' } } })",
  "ctx.inverse(Ticket, 'owner').load(1, { orderBy: { name: 'ASC' } })",
  "ctx.inverse(Ticket, 'owner').count(1, { where: { name: { eq: 'a' } } })",
];

const PREAMBLE = `
  import { type AccessRule, type Context, expose, type Filter, type FilterOf, type OrderOf, transition, type Viewer } from 'ownside';
  import { Label, Person, Remark, RemarkSchema, Ticket } from './schema/all.js';
  declare const ctx: Context;
  declare const loose: Filter;
  declare const looseRule: AccessRule;
  const typed: FilterOf<typeof Ticket> = { status: { eq: 'open' } };
  const order: OrderOf<typeof Ticket> = { title: 'DESC' };
  const typedRule: AccessRule<FilterOf<typeof Ticket>> = (v) => ({ owner: { id: { eq: v.sub } } });
  const untypedRule = (v: Viewer) => ({ isPublic: { eq: true }, ownr: { id: { eq: v.sub } } });
`;

test('a wrong property, operator, operand, order or list is a type error', async () => {
  const lines = [...RIGHT, ...WRONG.map((line) => `// @ts-expect-error\n${line}`)];
  const app = scratch({ 'schema/all.ts': SCHEMA, 'check.ts': PREAMBLE + lines.join(';\n') });
  await writeTypesOf(app);
  await typeCheck(app);
});

test('without ownside.d.ts, no filter is checked, even in generic code', async () => {
  const generic = `export function guarded<Entity>(entity: { meta: { prototype: Entity } }, name: keyof Entity & string) {
    void ctx.find(entity, { where: { any: 1 } });
    return expose(entity, { key: [name], access: { read: () => ({ any: 1 }) }, rules: { a: { lists: ['any'], check: () => true } } });
  }`;
  const unchecked = WRONG.filter((line) => !/raed|read: 'owner'/.test(line));
  await typeCheck(
    scratch({ 'schema/all.ts': SCHEMA, 'check.ts': PREAMBLE + [...RIGHT, ...unchecked, generic].join(';\n') }),
  );
});

test('the bookshop compiles with ownside.d.ts too', async () => {
  const app = scratch();
  for (const name of ['schema', 'resolvers']) cpSync(join(ROOT, name), join(app.path, name), { recursive: true });
  await writeTypesOf(app);
  expect(app.read('ownside.d.ts')).toContain(
    "readonly payments?: operators.ToMany<PaymentFilter, 'amount', 'amount', 'amount' | 'paidAt'>",
  );
  await typeCheck(app);
});
test.each(['index', 'testing'])('each name that %s exports has a doc comment', (entry) => {
  const lists = readFileSync(join(ROOT, `src/${entry}.ts`), 'utf8').matchAll(/\{([^}]*)\} from '(.*)\.js'/g);
  const undocumented = [...lists].flatMap(([, names, file]) => {
    const text = readFileSync(join(ROOT, 'src', `${file}.ts`), 'utf8');
    const isDocumented = (name) => new RegExp(`\\*/\n(// .*\n)?export (async )?\\w+ ${name}\\b`).test(text);
    return names.match(/\w+/g).filter((name) => name !== 'type' && !isDocumented(name));
  });
  expect(undocumented).toEqual([]);
});
