export const MAX_NAME_BYTES = 63;

/** PostgreSQL cuts a longer name, at a whole character. */
export function storedName(name: string, maxBytes = MAX_NAME_BYTES): string {
  const characters = [...name];
  while (Buffer.byteLength(characters.join('')) > maxBytes) characters.pop();
  return characters.join('');
}
