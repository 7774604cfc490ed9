// Seeded random operations that are valid for any generated schema.
import fc from 'fast-check';
import {
  getNamedType,
  getNullableType,
  isAbstractType,
  isEnumType,
  isInputObjectType,
  isLeafType,
  isListType,
  isNonNullType,
} from 'graphql';

/** Each run of the property draws its choices from one seed. */
export const seeds = fc.integer({ min: 1, max: 2 ** 31 - 2 });

export function randomFrom(seed) {
  let state = seed;
  const next = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  for (let warmUp = 0; warmUp < 3; warmUp++) next();
  const below = (count) => Math.floor(next() * count);
  return { below, chance: (probability) => next() < probability, pick: (items) => items[below(items.length)] };
}

/** `mistakes` adds arguments that pass validation and fail when they run. */
export function randomOperation(schema, seed, { mistakes = false, skipFields = [] } = {}) {
  const { below, chance, pick } = randomFrom(seed);
  const definitions = [];
  const fragments = [];
  const variables = {};
  let count = 0;

  const samples = {
    ID: () => String(1 + below(8)),
    Int: () => below(6),
    Float: () => below(6) / 2,
    String: () => pick(['a', 'b', 'n1', 'n3', '']),
    Boolean: () => chance(0.5),
    DateTime: () => pick(['2024-03-31T01:00:00Z', '2024-10-27T00:30:00Z']),
    LocalDateTime: () => '2024-03-31T01:00:00',
    Date: () => '2024-03-31',
    JSON: () => pick([1, 2, 'a', true, ['a'], { a: 1 }, { b: { a: 2 } }]),
  };
  const inputValue = (declared, depth) => {
    const type = getNullableType(declared);
    if (isListType(type)) return Array.from({ length: 1 + below(2) }, () => inputValue(type.ofType, depth));
    if (isEnumType(type)) return new EnumValue(pick(type.getValues()).name);
    if (!isInputObjectType(type)) return samples[type.name]?.() ?? '1';
    const all = Object.values(type.getFields());
    const required = all.filter((field) => isNonNullType(field.type));
    const isOfList = /(ToManyFilter|AggregateOrderBy)$/.test(type.name);
    const optional = all.filter((field) => !required.includes(field) && !(isOfList && field.name === 'where'));
    const shallow = optional.filter((field) => field.name === 'id' || isLeafType(getNamedType(field.type)));
    const field = pick(depth > 2 && shallow.length > 0 ? shallow : optional);
    const isAggregate = isOfList && ['sum', 'avg', 'min', 'max'].includes(field.name);
    const inner = () => (isAggregate ? aggregateValue(type, field) : inputValue(field.type, depth + 1));
    return {
      ...(isOfList && depth < 3 && chance(0.3) && { where: inputValue(type.getFields().where.type, depth + 2) }),
      ...Object.fromEntries(required.map(({ name, type }) => [name, inputValue(type, depth + 1)])),
      [field.name]: mistakes && chance(0.02) ? null : inner(),
    };
  };
  /** The inputs of aggregates are shared, so only the list's own `aggregate` tells which fields a function takes. */
  const aggregateValue = (listInput, { name: fn, type }) => {
    const functions = schema.getType(listInput.name.replace(/(ToManyFilter|AggregateOrderBy)$/, 'Aggregate'));
    const name = pick(Object.keys(getNamedType(functions.getFields()[fn].type).getFields()));
    return { [name]: inputValue(type.getFields()[name].type, 3) };
  };
  /** Most values that fit the types of `having` and `orderBy` name a field that the groups lack. */
  const addGroupArguments = (add, named, groupType) => {
    const fieldsOf = (typed) => getNamedType(typed.type).getFields();
    const by = [pick(Object.values(fieldsOf(named('by')))), pick(Object.values(fieldsOf(named('by'))))];
    const keys = chance(0.5) && by[0] !== by[1] ? by : by.slice(1);
    add(
      'by',
      keys.map(({ name, type }) => ({ [name]: inputValue(type, 0) })),
      false,
    );
    const functions = groupType.getFields().aggregate ? Object.values(fieldsOf(groupType.getFields().aggregate)) : [];
    const partOf = (argument, part, names) => {
      const [input, name] = [fieldsOf(named(argument))[part], names && pick(names)];
      return { [part]: names ? { [name]: inputValue(fieldsOf(input)[name].type, 2) } : inputValue(input.type, 2) };
    };
    const parts = [['count'], ...functions.map((fn) => [fn.name, Object.keys(fieldsOf(fn))])];
    if (chance(0.3)) add('having', partOf('having', ...pick(parts)));
    if (chance(0.5)) add('orderBy', [partOf('orderBy', ...pick([['key', keys.map(({ name }) => name)], ...parts]))]);
    if (named('timeZone') && chance(0.7)) add('timeZone', mistakes && chance(0.05) ? 'Mars' : 'Europe/Oslo');
    for (const name of ['first', 'offset']) if (chance(0.15)) add(name, below(3));
  };
  /** As a literal, or as a variable that is given, defaulted or omitted. */
  const use = (type, value, mayOmit = true) => {
    if (chance(0.6)) return literal(value);
    const name = `v${count++}`;
    const way = pick(mayOmit ? ['given', 'default', 'omitted'] : ['given', 'default']);
    definitions.push(`$${name}: ${type}${way === 'default' ? ` = ${literal(value)}` : ''}`);
    if (way === 'given') variables[name] = JSON.parse(JSON.stringify(value));
    return `$${name}`;
  };
  const argumentsOf = ({ args, type }) => {
    const named = (name) => args.find((arg) => arg.name === name);
    const given = [];
    const add = (name, value, mayOmit?) => given.push(`${name}: ${use(named(name).type, value, mayOmit)}`);
    if (named('where')) {
      for (const name of ['where', 'orderBy']) if (chance(0.4)) add(name, inputValue(named(name).type, 0));
      if (chance(0.5)) add(pick(['first', 'last']), mistakes && chance(0.05) ? -1 : below(4));
      if (chance(0.15)) add('offset', below(3));
      if (mistakes && chance(0.03)) add('after', 'no cursor');
      if (named('search') && chance(0.4)) add('search', pick(['n1', 'n1 or n3', '-n3', 'b', '']));
    } else if (named('by')) addGroupArguments(add, named, getNamedType(type));
    else if (named('id')) add('id', mistakes && chance(0.05) ? 'x' : samples.ID(), mistakes);
    return given.length > 0 ? `(${given.join(', ')})` : '';
  };
  const directive = () =>
    chance(0.12) ? ` @${pick(['skip', 'include'])}(if: ${use('Boolean!', chance(0.5), false)})` : '';

  const selection = (type, depth) => {
    const fields = Object.values(type.getFields()).filter(({ name }) => !skipFields.includes(name));
    const isPart = /(Connection|Edge|Aggregate|Group)$/.test(type.name);
    const choices = depth < 4 || isPart ? fields : fields.filter((field) => isLeafType(getNamedType(field.type)));
    const one = () => {
      if (chance(0.08) || choices.length === 0) return '__typename';
      if (depth < 4 && chance(isAbstractType(type) ? 0.5 : 0.12)) {
        const condition = isAbstractType(type) ? pick(schema.getPossibleTypes(type)) : type;
        const body = `on ${condition.name}`;
        const inner = selection(condition, depth + 1);
        if (chance(0.5)) return `... ${body}${directive()} ${inner}`;
        const name = `F${count++}`;
        fragments.push(`fragment ${name} ${body} ${inner}`);
        return `...${name}${directive()}`;
      }
      const field = pick(choices);
      const named = getNamedType(field.type);
      const args = argumentsOf(field);
      // Fields under one key are merged, which is valid only if their arguments agree.
      const alias = args || chance(0.2) ? `a${count++}: ` : '';
      const inner = isLeafType(named) ? '' : ` ${selection(named, isPart ? depth : depth + 1)}`;
      return `${alias}${field.name}${args}${directive()}${inner}`;
    };
    return `{ ${Array.from({ length: 1 + below(3) }, one).join(' ')} }`;
  };

  const body = selection(schema.getQueryType(), 0);
  const head = definitions.length > 0 ? `(${definitions.join(', ')})` : '';
  const other = chance(0.2) ? 'query Other { __typename }' : '';
  return { query: `${other} query Chosen${head} ${body} ${fragments.join(' ')}`, variables, operationName: 'Chosen' };
}

class EnumValue {
  constructor(name) {
    this.name = name;
  }
  toJSON() {
    return this.name;
  }
}

function literal(value) {
  if (value instanceof EnumValue) return value.name;
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  return `{ ${Object.entries(value).map(([name, item]) => `${name}: ${literal(item)}`)} }`;
}
