/**
 * An array from PostgreSQL's text, nested as it is there. The postgres-array package searches the rest of the text for a
 * backslash at each quoted item, and so holds the process for many seconds on an array of 500,000.
 */
export function parseArray<Item = string>(text: string, convert = (item: string) => item as Item): Item[] {
  const outermost: unknown[] = [];
  const enclosing: unknown[][] = [];
  let list = outermost;
  // Bounds, as in `[0:1]={a,b}`, come before the first brace.
  const first = text.indexOf('{');
  if (first < 0 || !text.endsWith('}')) throw new Error('An array must be enclosed in braces.');
  for (let index = first + 1; index < text.length - 1; index++) {
    const [character, start] = [text[index], index];
    if (character === '{') {
      const inner: unknown[] = [];
      list.push(inner);
      enclosing.push(list);
      list = inner;
    } else if (character === '}') list = enclosing.pop() ?? outermost;
    else if (character === '"') {
      for (index++; index < text.length && text[index] !== '"'; index++) if (text[index] === '\\') index++;
      list.push(convert(text.slice(start + 1, index).replace(/\\(.)/gs, '$1')));
    } else if (character !== ',') {
      while (text[index + 1] !== ',' && text[index + 1] !== '}') index++;
      const item = text.slice(start, index + 1);
      list.push(item === 'NULL' ? null : convert(item));
    }
  }
  return outermost as Item[];
}
