// A short list travels inside its parent's row, as one cell of PostgreSQL's record texts.
import type { Cell, Tuple } from '../../model/model.js';

/** The rows of a SELECT, in its order, as one value. */
export function inlined(select: string): string {
  // A bare `r` would mean the parent's column of that name, if it has one.
  return `(select string_agg((r.*)::text, '') from (${select}) r)`;
}

const [QUOTE, COMMA, CLOSE] = ['"', ',', ')'].map((it) => it.charCodeAt(0));

/** Reads `(1,"a ""b""",)(2,c,"")`. As in a batch's rows, cell 0 is not the SELECT's. */
export function inlinedRows(text: Cell): Tuple[] {
  const rows: Tuple[] = [];
  if (text === null) return rows;
  for (let end = -1; end + 1 < text.length; ) {
    const cells: Cell[] = [null];
    end++;
    do {
      const start = end + 1;
      end = text.charCodeAt(start) === QUOTE ? endOfQuoted(text, start) : endOfBare(text, start);
      cells.push(cellIn(text, start, end));
    } while (text.charCodeAt(end) === COMMA);
    rows.push(cells);
  }
  return rows;
}

function endOfBare(text: string, start: number): number {
  let end = start;
  while (end < text.length && text.charCodeAt(end) !== COMMA && text.charCodeAt(end) !== CLOSE) end++;
  return end;
}

/** A quote inside is doubled. */
function endOfQuoted(text: string, start: number): number {
  let end = start;
  do end = text.indexOf('"', end + 1) + 1;
  while (end > 0 && text.charCodeAt(end) === QUOTE);
  return end || text.length;
}

function cellIn(text: string, start: number, end: number): Cell {
  if (text.charCodeAt(start) !== QUOTE) return start === end ? null : text.slice(start, end);
  const inner = text.slice(start + 1, end - 1);
  return inner.includes('"') || inner.includes('\\') ? inner.replace(/["\\](.)/gs, '$1') : inner;
}
