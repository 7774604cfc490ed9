// The USING expressions that convert a column's stored values, and convert them back.
import { elementOf, isJson, isText, isWrapped } from './conversions.js';

export interface Using {
  /** The result is then assigned to the column, which refuses text that is too long where a cast would cut it. */
  sql(value: string): string;
  /** USING takes no subquery, so such an expression is put in a function. */
  hasSubquery?: boolean;
}

export interface Usings {
  up: Using;
  down: Using;
  /** What the new values look like, where a user might have expected otherwise. Follows "It". */
  remark?: string;
}

export const ASSIGNMENT: Using = { sql: (value) => value };
const TO_JSON: Using = { sql: (value) => `to_jsonb(${value})` };

function cast(from: string, to: string): Using {
  if (isText(to) || from === to) return ASSIGNMENT;
  // An enum is spelled in quotes, and has casts only to and from text.
  const isEnum = [from, to].some((it) => /"(\[\])?$/.test(it));
  const through = isEnum ? `::text${elementOf(from) ? '[]' : ''}` : '';
  return { sql: (value) => `${value}${through}::${to}` };
}

function jsonElements(element: string): Using {
  const [item, source] = isJson(element)
    ? ["nullif(element, 'null')", 'jsonb_array_elements']
    : [cast('text', element).sql('element'), 'jsonb_array_elements_text'];
  return { sql: (value) => `array(select ${item} from ${source}(${value}::jsonb) element)`, hasSubquery: true };
}

/** From a single value to an array. */
function wrapping(type: string, element: string): Usings {
  // A cast that fails is an expression's only way to raise an error.
  const index = (value: string): string =>
    `case when cardinality(${value}) > 1 then ('more than one element in ' || ${value}::text)::int else array_lower(${value}, 1) end`;
  return {
    up: { sql: (value) => `case when ${value} is not null then array[${cast(type, element).sql(value)}] end` },
    down: { sql: (value) => cast(element, type).sql(`${value}[${index(value)}]`) },
    remark: 'makes each stored value an array of one element',
  };
}

export function usingsOf(from: string, to: string): Usings {
  const [fromElement, toElement] = [elementOf(from), elementOf(to)];
  if (toElement && !fromElement) {
    if (isJson(from)) return { up: jsonElements(toElement), down: TO_JSON };
    if (isWrapped(from, toElement)) return wrapping(from, toElement);
  }
  if (fromElement && !toElement) {
    if (isJson(to)) return { up: TO_JSON, down: jsonElements(fromElement) };
    if (isText(to)) return { up: ASSIGNMENT, down: { sql: (value) => `${value}::${isText(from) ? 'text[]' : from}` } };
    const { up, down } = wrapping(to, fromElement);
    return { up: down, down: up };
  }
  if (isJson(to) && !isJson(from) && !isText(from))
    return { up: TO_JSON, down: { sql: (value) => `(${value} #>> '{}')::${from}` } };
  return { up: cast(from, to), down: cast(to, from) };
}
