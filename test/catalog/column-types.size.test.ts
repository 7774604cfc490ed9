// Each type as a column, a key and a foreign key. Plain SQL, with every extension on its search path, is the oracle.
import pg from 'pg';
import { beforeAll, describe, expect, test } from 'vitest';
import { afterFile, ids, serveOn } from '../support/app.js';
import { createDatabase } from '../support/database.js';

const NAMES = ['Ann', 'bob', 'Cy', 'dee'];

/** A type, some distinct values of it, and another spelling of a value that equals the first. */
const BUILT_IN = [
  ['smallint', ['2', '-7', '10']],
  ['integer', ['2', '-7', '10']],
  ['bigint', ['2', '-7', '9007199254740993']],
  ['numeric', ['1.0', '-7', '10.5', 'NaN'], '1.00'],
  ['numeric(6,2)', ['1.5', '-7', '10.25']],
  ['real', ['0', '9.8', '-1e10']],
  ['double precision', ['0.1', '9.8', '-1e100']],
  ['money', ['2.50', '10', '-1']],
  ['boolean', ['t', 'f']],
  ['text', [...NAMES, '']],
  ['varchar(5)', NAMES],
  ['char(5)', NAMES],
  ['bpchar', NAMES, 'Ann  '],
  ['"char"', ['b', 'A', 'c']],
  ['name', NAMES],
  ['bytea', ['\\x02', '\\x', '\\xff00']],
  ['date', ['2024-03-01', '0099-01-01', 'infinity']],
  ['timestamp(3)', ['2024-03-01 09:30:00.125', '1999-01-01 00:00', '-infinity']],
  ['timestamptz', ['2024-03-01 09:30:00.000001+00', '1999-01-01 00:00+05', 'infinity']],
  ['time', ['09:30', '24:00', '00:00:00.5']],
  ['timetz', ['09:30+01', '08:30+00', '23:00-05']],
  ['interval', ['1 mon', '2 days', '10 days', '-1 year'], '30 days'],
  ['interval day to second(0)', ['1 day', '02:00', '10 days'], '24:00:00'],
  ['uuid', ['b0000000-0000-0000-0000-000000000000', '0a000000-0000-0000-0000-000000000001']],
  ['jsonb', ['{"a": 1}', '[1]', '"x"', '10']],
  ['inet', ['10.0.0.1', '9.0.0.1/8', '::1']],
  ['cidr', ['10.0.0.0/8', '9.0.0.0/8', '::/0']],
  ['macaddr', ['08:00:2b:01:02:03', '00:00:2b:01:02:ff']],
  ['macaddr8', ['08:00:2b:01:02:03:04:05', '00:00:2b:01:02:03:04:ff']],
  ['bit(3)', ['101', '000', '111']],
  ['varbit', ['101', '0', '11']],
  ['tsvector', ['b a', 'c:1', 'a']],
  ['tsquery', ['b & a', 'c', '!a']],
  ['oid', ['2', '10', '4000000000']],
  ['regclass', ['pg_type', 'pg_class', 'pg_am']],
  ['regtype', ['text', 'boolean', 'uuid']],
  ['regconfig', ['english', 'simple']],
  ['regdictionary', ['english_stem', 'simple']],
  ['regcollation', ['"POSIX"', '"C"']],
  ['regnamespace', ['public', 'pg_catalog']],
  ['regrole', ['pg_signal_backend', 'pg_monitor']],
  ['regproc', ['now', 'pi', 'version']],
  ['regprocedure', ['abs(integer)', 'abs(real)', 'pi()']],
  ['regoper', ['||/', '|/']],
  ['regoperator', ['+(integer,integer)', '=(text,text)']],
  ['int2vector', ['2 1', '10', '3']],
  ['oidvector', ['2 1', '10', '3']],
  ['tid', ['(2,1)', '(10,1)', '(0,3)']],
  ['xid8', ['20', '100', '3']],
  ['pg_lsn', ['2/0', '10/0', '0/A']],
  ['int4range', ['[2,5)', '[10,11)', 'empty']],
  ['int8range', ['[2,5)', '[10,)']],
  ['numrange', ['[2.0,5)', '[10,11]', 'empty'], '[2.00,5)'],
  ['daterange', ['[2024-01-01,2024-02-01)', '(,2020-01-01)']],
  ['tsrange', ['[2024-01-01,2024-02-01)', 'empty']],
  ['tstzrange', ['[2024-01-01 00:00+00,)', 'empty']],
  ['int4multirange', ['{[2,5),[7,9)}', '{[10,11)}', '{}']],
  ['nummultirange', ['{[2.0,5)}', '{[10,11)}'], '{[2.00,5)}'],
  ['int8multirange', ['{[2,5),[7,)}', '{}']],
  ['datemultirange', ['{[2024-01-01,2024-02-01)}', '{(,2020-01-01)}']],
  ['tsmultirange', ['{[2024-01-01,2024-02-01)}', '{}']],
  ['tstzmultirange', ['{[2024-01-01 00:00+00,)}', '{}']],
  ['integer[]', ['{2,1}', '{10}', '{}', '{2,NULL}']],
  ['text[]', ['{b,"a,b"}', '{A}', '{}']],
  ['varchar(5)[]', ['{b,a}', '{A}']],
  ['numeric[]', ['{1.0}', '{10,2}'], '{1.00}'],
  ['interval[]', ['{"1 mon"}', '{"2 days"}'], '{"30 days"}'],
  ['integer[][]', ['{{2,1},{3,4}}', '{{10}}']],
  ['mood', ['sad', 'glad', 'mad']],
  ['mood[]', ['{sad}', '{glad,mad}']],
  ['good_mood', ['sad', 'glad', 'mad']],
  ['short', NAMES],
  ['short[]', ['{b,a}', '{A}']],
  ['span', ['1 mon', '2 days'], '30 days'],
  ['ints', ['{2,1}', '{10}']],
  ['ints[]', ['{"{2,1}","{3}"}', '{"{10}"}']],
  ['floatrange', ['[2,5)', '[10,11)']],
  ['pair', ['(2.0,x)', '(10,a)', '(,)'], '(2.00,x)'],
  ['text collate "und-x-icu"', NAMES],
  ['text collate caseless', NAMES, 'ANN'],
];
const EXTENSIONS = [
  ['citext', NAMES, 'ANN'],
  ['citext[]', ['{Ann}', '{bob,Cy}'], '{ANN}'],
  ['email', NAMES, 'ANN'],
  ['ltree', ['a.b', 'a_b', 'a.b.c', 'B']],
  ['ltree[]', ['{a.b}', '{a_b,B}']],
  ['hstore', ['b=>1', 'a=>2, c=>3', 'aa=>1']],
];
/** These have no order, so they are no keys, and ownside compares their text. */
const UNORDERED = [
  ['json', ['{"a":1}', '[1]']],
  ['xml', ['<b/>', '<a>x</a>']],
  ['jsonpath', ['$.b', '$[1]']],
  ['point', ['(2,1)', '(10,1)']],
  ['point[]', ['{"(2,1)"}', '{"(10,1)"}']],
  ['line', ['{1,2,3}', '{2,4,6}']],
  ['lseg', ['[(0,0),(1,1)]', '[(0,0),(2,1)]']],
  ['box', ['(2,1),(0,0)', '(1,2),(0,0)']],
  ['path', ['[(0,0),(1,1)]', '((0,0),(2,1))']],
  ['polygon', ['((0,0),(1,1),(1,0))', '((0,0),(2,1),(1,0))']],
  ['circle', ['<(0,0),1>', '<(5,5),1>']],
  ['xid', ['20', '100']],
  ['cid', ['20', '100']],
  ['aclitem', ['pg_monitor=r/pg_monitor', '=w/pg_monitor']],
  ['refcursor', NAMES],
  ['txid_snapshot', ['10:20:', '5:9:6']],
  ['pg_snapshot', ['10:20:', '5:9:6']],
];

/** PostgreSQL cannot check a foreign key of these types, so theirs are references. */
const UNCHECKED = ['good_mood', 'varchar(5)[]', 'short[]', 'ints[]'];

const literal = (text) => `'${text.replaceAll("'", "''")}'`;

const prelude = (schema) => `
  create schema if not exists ${schema};
  ${['citext', 'ltree', 'hstore'].map((name) => `create extension ${name} schema ${schema};`).join('')}
  set local search_path = public, ${schema};
  create collation caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
  create type mood as enum ('mad', 'sad', 'glad'); create domain good_mood as mood;
  create domain short as varchar(5); create domain span as interval; create domain ints as integer[];
  create domain email as citext; create type floatrange as range (subtype = float8); create type pair as (n numeric, t text);`;

/** Each value is in two items, and one item has NULL. The first child spells its parent's key in the other way. */
function tablesFor([type, values, twin], index, isOrdered) {
  const rows = [...values, twin ?? values[0], ...values.slice(1)].map((value) => `(${literal(value)})`);
  const items = `create table item${index} (id serial primary key, value ${type}); insert into item${index} (value) values ${rows}, (null);`;
  const constraint = UNCHECKED.includes(type) ? '' : `references parent${index} on update cascade`;
  if (!isOrdered) return items;
  return `${items}
    create table parent${index} (code ${type} primary key, n serial);
    create table child${index} (id serial primary key, parent_id ${type} ${constraint}, note text);
    insert into parent${index} (code) values ${values.map((value) => `(${literal(value)})`)};
    insert into child${index} (parent_id) values ${[twin ?? values[0], ...values].map((value) => `(${literal(value)})`)};`;
}

describe.each([
  ['with extensions on the search path', 'public', [...BUILT_IN, ...EXTENSIONS, ...UNORDERED]],
  ['with extensions off the search path', '"Ext ras"', EXTENSIONS],
])('%s', (_name, schema, cases) => {
  let served;
  let oracle;
  beforeAll(async () => {
    const tables = cases.map((it, index) => tablesFor(it, index, !UNORDERED.includes(it)));
    const db = await createDatabase(prelude(schema) + tables.join(''));
    const references = cases.flatMap(([type], index) =>
      UNCHECKED.includes(type)
        ? [[`child${index}`, { references: { parent: { target: `parent${index}`, from: ['parentId'] } } }]]
        : [],
    );
    served = await serveOn(db, { tables: Object.fromEntries(references) });
    const client = new pg.Client({ connectionString: db.url });
    await client.connect();
    afterFile(() => client.end());
    await client.query(`set search_path = public, ${schema}; set time zone 'UTC'; set datestyle = 'ISO, YMD'`);
    oracle = async (text) => (await client.query({ text, rowMode: 'array' })).rows.map(([first]) => first);
  });

  test.runIf(schema === 'public')('every built-in type that can be given a value is among them', async () => {
    const left = await oracle(`select typname from pg_type
      where typnamespace = 'pg_catalog'::regnamespace and typtype in ('b', 'r', 'm') and typname !~ '^_'
        and typcategory <> 'Z' and typname <> 'gtsvector'
        and oid not in (select atttypid from pg_attribute where attname = 'value' and attrelid::regclass::text like 'item%')`);
    expect(left).toEqual([]);
  });

  describe.each(cases.map((it, index) => [it[0], it, index]))('%s', (type, own, index) => {
    const [, values] = own;
    const isOrdered = !UNORDERED.includes(own);
    const [Item, Parent, Child] = ['Item', 'Parent', 'Child'].map((name) => name + index);
    const [item, parent, child] = [Item, Parent, Child].map((name) => name.toLowerCase());
    const cast = { json: '::jsonb', good_mood: '::mood', 'point[]': '::text[]' }[type] ?? (isOrdered ? '' : '::text');
    const read = async () => (await served.data(`{ list: ${item}s { nodes { id value } } }`)).list.nodes;
    const matching = async (value) => {
      const query = `query ($where: ${Item}Filter) { list: ${item}s(where: $where) { nodes { id } } }`;
      return ids((await served.data(query, { where: { value } })).list);
    };
    const stored = (id) => `(select value${cast} from ${item} where id = ${id})`;
    const selected = (condition) => oracle(`select id from ${item} where ${condition} order by id`);

    const texts = () => oracle(`select value::text from ${item} order by id`);

    /** Follows the cursors a row at a time, from either end. */
    async function pages(list, args, field) {
      const walk = async (size, cursor, edge) => {
        const query = `query ($at: String) { list: ${list}(${args} ${size}: 1, ${cursor}: $at) { nodes { ${field} } pageInfo { ${edge} } } }`;
        const seen = [];
        for (let at; seen.length < 20; ) {
          const page = (await served.data(query, { at })).list;
          if (page.nodes.length === 0) break;
          seen.push(Number(page.nodes[0][field]));
          at = page.pageInfo[edge];
        }
        return seen;
      };
      const forward = await walk('first', 'after', 'endCursor');
      expect((await walk('last', 'before', 'startCursor')).reverse()).toEqual(forward);
      return forward;
    }

    test('is filtered and paged as in SQL', async () => {
      const [first, second] = (await read()).map(({ value }) => value);
      const offered = Object.keys(served.app.schema.getType(`${Item}Filter`).getFields().value.type.getFields());
      const value = `value${cast}`;
      const either = `${value} = ${stored(1)} or ${value} = ${stored(2)}`;
      // The oracle's `=` on citext is case-insensitive, and so is its LIKE.
      const text = /^(citext|email)$/.test(type) ? 'value' : 'value::text collate "C"';
      const like = type.includes('caseless') ? 'ilike' : 'like';
      const filters = {
        eq: [first, `${value} = ${stored(1)}`],
        ne: [first, `(${value} = ${stored(1)}) is not true`],
        in: [[first, second], either],
        notIn: [[first, second], `(${either}) is not true`],
        lt: [second, `${value} ${type === 'hstore' ? '#<#' : '<'} ${stored(2)}`],
        lte: [second, `${value} ${type === 'hstore' ? '#<=#' : '<='} ${stored(2)}`],
        gt: [first, `${value} ${type === 'hstore' ? '#>#' : '>'} ${stored(1)}`],
        gte: [first, `${value} ${type === 'hstore' ? '#>=#' : '>='} ${stored(1)}`],
        isNull: [true, 'value::text is null'],
        ...(Array.isArray(first) && offered.includes('overlaps')
          ? { contains: [first, `${value} @> ${stored(1)}`], overlaps: [second, `${value} && ${stored(2)}`] }
          : offered.includes('like') && {
              contains: ['n', `${text} ${like} '%n%'`],
              startsWith: ['a', `${text} ${like} 'a%'`],
              endsWith: ['Y', `${text} ${like} '%Y'`],
              like: ['_o%', `${text} ${like} '_o%'`],
              ilike: ['%B%', `${text} ilike '%B%'`],
            }),
      };
      for (const [name, [operand, condition]] of Object.entries(filters).filter(([name]) => offered.includes(name)))
        expect(await matching({ [name]: operand }), name).toEqual(await selected(condition));
      for (const direction of ['ASC', 'DESC']) {
        expect(await pages(`${item}s`, `orderBy: { value: ${direction} },`, 'id')).toEqual(
          await oracle(`select id from ${item} order by ${value} ${direction}, id`),
        );
      }
    });

    test.runIf(isOrdered)('is a key and a foreign key as in SQL', async () => {
      expect(await pages(`${parent}s`, '', 'n')).toEqual(await oracle(`select n from ${parent} order by code`));
      const parents = (await served.data(`{ list: ${parent}s(orderBy: { n: ASC }) { nodes { id n } } }`)).list.nodes;
      for (const { id, n } of parents) {
        const query = `query ($id: ID!) { one: ${parent}(id: $id) { n } list: ${parent}s(where: { id: { in: [$id] } }) { nodes { n } } }`;
        expect(await served.data(query, { id })).toEqual({ one: { n }, list: { nodes: [{ n }] } });
      }
      const children = `${child}s`;
      const childrenOf = (n) =>
        oracle(
          `select c.id from ${child} c join ${parent} p on p.code${cast} = c.parent_id${cast} where n = ${n} order by 1`,
        );
      const { list, below } = await served.data(`{
        list: ${parent}s(orderBy: { n: ASC }) { nodes { n children: ${child}sByParent { nodes { id parent { id } } } } }
        below: ${children}(where: { parent: { n: { eq: 1 } } }) { nodes { id } } }`);
      expect(ids(below)).toEqual([1, 2]);
      for (const { n, children } of list.nodes) {
        expect(ids(children)).toEqual(await childrenOf(n));
        for (const node of children.nodes) expect(node.parent.id).toBe(parents[n - 1].id);
      }
    });

    test('is updated and deleted as in SQL, one row or many, and a row that would stay the same is not written', async () => {
      const rows = await read();
      const before = await texts();
      const versions = () => oracle(`select xmin::text from ${item} order by id`);
      const write = (field, target, value) =>
        served.data(`mutation ($input: ${Item}UpdateInput!) { ${field}(${target}, input: $input) { __typename } }`, {
          input: { value },
        });
      const ways = [
        (value) => write(`update${Item}`, 'id: 1', value),
        (value) => write(`update${Item}s`, 'where: { id: { eq: 1 } }', value),
      ];
      for (const way of ways) {
        // The first value's other spelling, a different value, NULL, and the first again.
        for (const from of [values.length, 0, 1, rows.length - 1, 0]) {
          await way(rows[from].value);
          expect(await texts()).toEqual([before[from], ...before.slice(1)]);
        }
        const written = await versions();
        await way(rows[0].value);
        expect(await versions()).toEqual(written);
      }
      const alike = await selected(`value${cast} = ${stored(1)}`);
      const others = `mutation ($where: ${Item}Filter) { delete${Item}s(where: $where) { count } }`;
      const { value } = rows[0];
      await served.data(others, {
        where: { value: Array.isArray(value) && type !== 'jsonb' ? { ne: value } : { notIn: [value] } },
      });
      expect(await selected('true')).toEqual(alike);
    });

    test.runIf(isOrdered)('has its lists changed from the parent', async () => {
      const [first, second] = (await served.data(`{ list: ${parent}s(orderBy: { n: ASC }) { nodes { id } } }`)).list
        .nodes;
      const change = async ({ id }, verbs) => {
        const query = `mutation ($id: ID!) { update${Parent}(id: $id, input: { ${child}sByParent: { ${verbs} } }) { __typename } }`;
        await served.data(query, { id });
        return oracle(`select concat(c.id, ' ', n, note) from ${child} c left join ${parent} p on p.code${cast} = c.parent_id${cast}
          where c.id <= 3 order by c.id`);
      };
      expect(await change(first, 'update: { id: 1, input: { note: "!" } }')).toEqual(['1 1!', '2 1', '3 2']);
      expect(await change(first, 'set: [{ id: 1 }, { id: 3 }]')).toEqual(['1 1!', '2 ', '3 1']);
      expect(await change(first, 'disconnect: { id: 1 }')).toEqual(['1 !', '2 ', '3 1']);
      expect(await change(second, 'connect: [{ id: 1 }, { id: 3 }]')).toEqual(['1 2!', '2 ', '3 2']);
      expect(await change(second, 'delete: { id: 1 }')).toEqual(['2 ', '3 2']);
    });
  });
});
