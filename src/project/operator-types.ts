// The operators of `where` and `orderBy` as types. `ownside.d.ts` has its own copy, so the package need not export them.
import type { Family, OperatorSignature } from '../sql/filter/operator.js';
import { operatorsOf } from '../sql/filter/operator-table.js';
import { DIRECTIONS } from '../sql/filter/parse-order.js';

/** `value` is the type of an operand that is like the field. */
function printOperators(operators: readonly OperatorSignature[], value: string, indent: string): string {
  const lines = operators.map(({ name, description, takes }) => {
    const comment = `${indent}  /** ${description} */\n${indent}  readonly ${name}`;
    if (takes === 'path') return `${comment}: readonly string[];\n`;
    const plain = { value, values: `readonly (${value} | undefined)[]`, Boolean: 'boolean', String: 'string' };
    const type = typeof takes === 'string' ? plain[takes] : printOperators(takes.fields, value, `${indent}  `);
    return `${comment}?: ${type} | undefined;\n`;
  });
  return `{\n${lines.join('')}${indent}}`;
}

const membersOf = (family: Family, value: string): string => printOperators(operatorsOf(family), value, '  ');
const directions = Object.keys(DIRECTIONS).map((name) => `'${name}'`);

export const OPERATOR_TYPES = `
declare namespace operators {
  /** In an access rule, an operand that is undefined is a missing claim, and denies. */
  interface Value<T> ${membersOf('value', 'T')}

  interface Text<T = string> ${membersOf('text', 'T')}

  interface List<Item> ${membersOf('array', 'readonly (Item | null | undefined)[]')}

  interface Json ${membersOf('json', 'unknown')}

  /** Each of the last three is a union of the names of the fields that those functions take. */
  interface ToMany<Where, Summed extends string, Averaged extends string, Ranked extends keyof Where> {
    /** At least one row matches. */
    readonly some?: Where | undefined;
    /** Every row matches, as is true of an empty list. */
    readonly every?: Where | undefined;
    /** No row matches. */
    readonly none?: Where | undefined;
    /** Conditions on the number of rows. */
    readonly count?: Value<number> | undefined;
    /** A sum of no rows is 0. */
    readonly sum?: Each<Summed, Value<string | number | bigint>> | undefined;
    readonly avg?: Each<Averaged, Value<string | number | bigint>> | undefined;
    readonly min?: Pick<Where, Ranked> | undefined;
    readonly max?: Pick<Where, Ranked> | undefined;
    /** Narrows the list for the conditions beside this. */
    readonly where?: Where | undefined;
  }

  interface AggregateOrder<Where, Summed extends string, Averaged extends string, Ranked extends string> {
    readonly count?: Direction;
    readonly sum?: Each<Summed, Direction>;
    readonly avg?: Each<Averaged, Direction>;
    readonly min?: Each<Ranked, Direction>;
    readonly max?: Each<Ranked, Direction>;
    /** Narrows the list. */
    readonly where?: Where | undefined;
  }

  type Each<Name extends string, T> = [Name] extends [never] ? never : { readonly [Key in Name]?: T };

  /** NULLs sort as the greatest value unless it says otherwise. */
  type Direction = ${directions.join(' | ')};
}`;
