// For any database: compares both directions of each foreign key with SQL, then writes it from each side.
import { expect } from 'vitest';
import { isInverse, relationsOf } from '../../src/model/entities.js';
import { encodeId } from '../../src/model/keys/ids.js';
import { quote, tableName } from '../../src/model/quote.js';

const list = (alias, columns) => columns.map(({ name }) => `${alias}.${quote(name)}`).join(', ');
const texts = (alias, columns) =>
  `array[${columns.map(({ name }) => `case when ${alias}.${quote(name)} is not null then format('%s', ${alias}.${quote(name)}) end`)}]`;
const literal = (value) => JSON.stringify(value);

/** Gives the number of foreign keys that were read, and the number that were also written. */
export async function checkEveryForeignKey(served) {
  const relations = served.app.runner.engine.model.entities.flatMap(relationsOf);
  let written = 0;
  for (const relation of relations) {
    const subject = describeRelation(served, relation);
    await compareWithSql(served, subject);
    if (relation.owner.readOnly || relation.target.readOnly) continue;
    await writeFromEachSide(served, subject);
    written++;
  }
  return { read: relations.length, written };
}

function describeRelation({ sql }, relation) {
  const { owner: child, target: parent, near, far } = relation;
  const inverse = [...parent.members.values()].filter(isInverse).find((it) => it.relation === relation && !it.via);
  const idOf = (entity, cells) => (cells.includes(null) ? null : encodeId(entity.key, cells));
  /** Each child's id, where it has a key, and its parent's. */
  const pairs = async () => {
    const rows =
      await sql(`select ${child.key.length ? texts('c', child.key) : 'array[null]'}, ${texts('p', parent.key)}
      from ${tableName(child.table)} c left join ${tableName(parent.table)} p on (${list('c', near)}) = (${list('p', far)})
      ${child.key.length ? `order by ${list('c', child.key)}` : ''}`);
    return rows.map(([childKey, parentKey]) => [idOf(child, childKey), idOf(parent, parentKey)]);
  };
  return { relation, child, parent, inverse, pairs, label: `${child.name}.${relation.name}` };
}

async function allRows({ data }, entity, selection, size = 1000) {
  const nodes = [];
  for (let after, more = true; more; ) {
    const { page } = await data(
      `query ($after: String) { page: ${entity.rootFields.many}(first: ${size}, after: $after) { nodes { ${selection} } pageInfo { hasNextPage endCursor } } }`,
      { after },
    );
    nodes.push(...page.nodes);
    [after, more] = [page.pageInfo.endCursor, page.pageInfo.hasNextPage];
  }
  return nodes;
}

async function compareWithSql(served, { relation, child, parent, inverse, pairs, label }) {
  const expected = await pairs();
  const own = child.key.length ? 'id' : '__typename';
  const upward = (await allRows(served, child, `${own} up: ${relation.name} { id }`)).map(({ id = null, up }) => [
    id,
    up?.id ?? null,
  ]);
  expect(upward.sort(), label).toEqual([...expected].sort());
  const down = relation.unique
    ? `${inverse.name} { ${own} }`
    : `${inverse.name}(first: 1000) { totalCount nodes { ${own} } }`;
  const childrenOf = new Map();
  for (const [id, parentId] of expected) childrenOf.set(parentId, [...(childrenOf.get(parentId) ?? []), id]);
  for (const { id, down: found } of await allRows(served, parent, `id down: ${down}`, 90)) {
    const children = childrenOf.get(id) ?? [];
    const nodes = relation.unique ? [found].filter(Boolean) : found.nodes;
    expect([found?.totalCount ?? nodes.length, nodes.map((node) => node.id ?? null)], label).toEqual([
      children.length,
      children.slice(0, 1000),
    ]);
  }
}

let serial = 20_000;

/** The input for a new row: its required fields, with new parents for its required relations. */
function sampleInput(entity, without?) {
  const values = {
    Int: () => serial++,
    BigInt: () => literal(`${serial++}`),
    Decimal: () => '"1"',
    Boolean: () => true,
    Float: () => 1,
    Date: () => '"2020-01-01"',
  };
  const valueFor = ({ scalar }) =>
    values[scalar]?.() ??
    literal(
      scalar.endsWith('DateTime')
        ? `2020-01-01T00:00:00.${serial++}1${scalar === 'DateTime' ? 'Z' : ''}`
        : `v${serial++}`,
    );
  const covered = new Set(without?.near);
  const fields = [];
  const isNeeded = (column) => !column.nullable && !column.hasDefault && !covered.has(column);
  for (const relation of relationsOf(entity).sort((a, b) => b.near.length - a.near.length)) {
    if (!relation.near.every(isNeeded)) continue;
    fields.push(`${relation.name}: { create: { ${sampleInput(relation.target)} } }`);
    for (const column of relation.near) covered.add(column);
  }
  for (const member of entity.members.values()) {
    const { column } = member.field ?? member;
    const isReferredTo = column && entity.referrers.some(({ far }) => far.includes(column)) && column.nullable;
    if (column && (isNeeded(column) || isReferredTo)) fields.push(`${member.name}: ${valueFor(column.type)}`);
  }
  return fields.join(' ');
}

async function writeFromEachSide({ data, sql }, { relation, child, parent, inverse, pairs, label }) {
  const mutate = async (verb, entity, args, selection = `row: ${entity.rootFields.one} { id }`) =>
    (
      await data(
        `mutation { it: ${verb}${entity.rootFields.one.replace(/^./, (first) => first.toUpperCase())}(${args}) { ${selection} } }`,
      )
    ).it.row;
  const wrap = (operand) => (relation.unique ? operand : `[${operand}]`);
  const childrenOf = async (id) =>
    (await pairs()).filter(([, parentId]) => parentId === id).map(([childId]) => childId);

  // Where foreign keys overlap, as on a tenant's column, a child can live only under parents that suit the others too.
  const overlapping = relationsOf(child).filter(
    (other) => other !== relation && other.near.some((column) => relation.near.includes(column)),
  );
  const [first, second] =
    overlapping.length > 0 ? await overlappingParents(sql, relation) : [await newParent(), await newParent()];
  async function newParent() {
    return (await mutate('create', parent, `input: { ${sampleInput(parent)} }`)).id;
  }
  const rest = async () =>
    overlapping.length > 0
      ? copiedFields(data, child, relation, (await childrenOf(first))[0])
      : sampleInput(child, relation);
  const baseline = [await childrenOf(first), await childrenOf(second)];
  const added = async () =>
    [await childrenOf(first), await childrenOf(second)].map((children, index) =>
      children.filter((id) => !baseline[index].includes(id)),
    );

  const sides = [
    {
      create: async () =>
        mutate('create', child, `input: { ${await rest()} ${relation.name}: { connect: { id: ${literal(first)} } } }`),
      move: (id) =>
        mutate(
          'update',
          child,
          `id: ${literal(id)}, input: { ${relation.name}: { connect: { id: ${literal(second)} } } }`,
        ),
      remove: (id) => mutate('delete', child, `id: ${literal(id)}`, 'deletedId'),
    },
    {
      create: async () =>
        mutate(
          'update',
          parent,
          `id: ${literal(first)}, input: { ${inverse.name}: { create: ${wrap(`{ ${await rest()} }`)} } }`,
        ),
      move: (id) =>
        mutate(
          'update',
          parent,
          `id: ${literal(second)}, input: { ${inverse.name}: { connect: ${wrap(`{ id: ${literal(id)} }`)} } }`,
        ),
      remove: (id) =>
        mutate(
          'update',
          parent,
          `id: ${literal(second)}, input: { ${inverse.name}: { delete: ${relation.unique ? true : `[{ id: ${literal(id)} }]`} } }`,
        ),
    },
  ];
  for (const { create, move, remove } of sides) {
    await create();
    const created = await added();
    expect(
      created.map((it) => it.length),
      label,
    ).toEqual([1, 0]);
    await move(created[0][0]);
    const moved = await added();
    expect(
      moved.map((it) => it.length),
      label,
    ).toEqual([0, 1]);
    await remove(moved[1][0]);
    expect(await added(), label).toEqual([[], []]);
  }
}

/** The first child's parent, and another that agrees with it on the shared columns, or else any other. */
async function overlappingParents(sql, { owner, target, near, far }) {
  const shared = far.filter(
    (_, index) =>
      near.length > 1 && relationsOf(owner).some((other) => other.near !== near && other.near.includes(near[index])),
  );
  const [[first, second]] = await sql(`select ${texts('a', target.key)}, ${texts('b', target.key)}
    from ${tableName(owner.table)} c join ${tableName(target.table)} a on (${list('c', near)}) = (${list('a', far)})
    join ${tableName(target.table)} b on (${list('a', far)}) <> (${list('b', far)}) ${shared.length ? `and (${list('a', shared)}) = (${list('b', shared)})` : ''}
    order by ${list('c', owner.key)} limit 1`);
  return [encodeId(target.key, first), encodeId(target.key, second)];
}

/** An existing child's required fields, apart from the relation's own. */
async function copiedFields(data, child, relation, id) {
  const names = [...child.members.values()]
    .filter((it) => it.kind === 'field' && !it.nullable && !relation.near.includes(it.column))
    .map(({ name }) => name);
  const { row } = await data(`{ row: ${child.rootFields.one}(id: ${literal(id)}) { __typename ${names.join(' ')} } }`);
  return names.map((name) => `${name}: ${literal(row[name])}`).join(' ');
}
