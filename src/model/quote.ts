import type { Table } from './model.js';

export function quote(identifier: string): string {
  return `"${identifier.replaceAll('"', '""')}"`;
}

/** A string constant, which reads the same whatever standard_conforming_strings says. */
export function literal(text: string): string {
  return `${text.includes('\\') ? 'E' : ''}'${text.replace(/['\\]/g, '$&$&')}'`;
}

export function dollarQuoted(body: string): string {
  let tag = '$do$';
  for (let number = 2; body.includes(tag); number++) tag = `$do${number}$`;
  return `${tag} ${body} ${tag}`;
}

export function doBlock(body: string): string {
  return `do ${dollarQuoted(body)};`;
}

export function tableName(table: Table): string {
  if (table.query !== undefined) return `(${table.query})`;
  return table.schema === undefined ? quote(table.name) : `${quote(table.schema)}.${quote(table.name)}`;
}
