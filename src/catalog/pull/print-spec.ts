import type { Clash } from '../../model/naming/namespace.js';
import { isRecord } from '../../util/collections.js';
import { Code, type EntitySpec, type PropertySpec } from './entity-spec.js';

const LINE_WIDTH = 110;

export function fileNameOf(className: string): string {
  return className.replace(/([a-z\d])([A-Z])/g, '$1-$2').toLowerCase();
}

function literal(value: unknown, indent = '', alwaysBreak = false): string {
  if (value instanceof Code) return value.text;
  if (typeof value === 'string')
    return `'${JSON.stringify(value).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'")}'`;
  if (!Array.isArray(value) && !isRecord(value)) return String(value);
  const inner = `${indent}  `;
  const items = Array.isArray(value)
    ? value.map((item) => literal(item, inner))
    : Object.entries(value).map(
        ([key, item]) =>
          `${/^[A-Za-z_]\w*$/.test(key) ? key : literal(key)}: ${literal(item, inner, key === 'properties' && isRecord(item))}`,
      );
  const [open, close, padding] = Array.isArray(value) ? ['[', ']', ''] : ['{', '}', ' '];
  const oneLine = `${open}${padding}${items.join(', ')}${padding}${close}`;
  const fits = !alwaysBreak && !oneLine.includes('\n') && indent.length + oneLine.length < LINE_WIDTH - 20;
  return fits ? oneLine : `${open}\n${items.map((item) => `${inner}${item},\n`).join('')}${indent}${close}`;
}

function chain({ target, calls }: PropertySpec): Code {
  const links = calls.map(
    ([method, ...args], index) =>
      `.${method}(${index === 0 && target ? target : args.map((it) => literal(it, '      ')).join(', ')})`,
  );
  const head = target ? '() => p' : 'p';
  return new Code(
    links.join('').length > LINE_WIDTH - 30
      ? `${head}${links[0]}\n      ${links.slice(1).join('\n      ')}`
      : head + links.join(''),
  );
}

/** The entity's file. The names that settled a clash are written out, since an application's own clashes stop it. */
export function printSpec(
  { className, definition, properties, options }: EntitySpec,
  clashes: readonly Clash[],
): string {
  const exposed: Record<string, unknown> = structuredClone(options) as never;
  for (const { option, name } of clashes.filter((clash) => clash.option.className === className))
    setAt(exposed, option.path, name);
  const targets = new Set([...properties.values()].map(({ target }) => target));
  for (const reference of Object.values(exposed.references ?? {}) as { target: unknown }[]) {
    targets.add(reference.target as string);
    reference.target = new Code(`() => ${reference.target}`);
  }
  const hasOptions = Object.keys(exposed).length > 0;
  const imports = [...targets]
    .filter((target): target is string => target !== undefined && target !== className)
    .sort();
  const entity = {
    name: className,
    ...definition,
    properties: Object.fromEntries([...properties].map(([name, it]) => [name, chain(it)])),
  };
  const lines = [
    "import { defineEntity } from '@mikro-orm/core';",
    ...(hasOptions ? ["import { expose } from 'ownside';"] : []),
    ...imports.map((target) => `import { ${target} } from './${fileNameOf(target)}.js';`),
    '',
    'const p = defineEntity.properties;',
    '',
    `export const ${className} = defineEntity(${literal(entity, '', true)});`,
    ...(hasOptions ? ['', `export const exposed${className} = expose(${className}, ${literal(exposed)});`] : []),
  ];
  return `${lines.join('\n')}\n`;
}

function setAt(holder: Record<string, unknown>, [key = '', ...rest]: readonly string[], value: string): void {
  if (rest.length > 0 && !Object.hasOwn(holder, key)) holder[key] = {};
  if (rest.length > 0) setAt(holder[key] as Record<string, unknown>, rest, value);
  else holder[key] = value;
}
