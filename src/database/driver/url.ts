import { messageOf, SetupError } from '../../model/errors.js';

/** The URL as it may be printed: no password, and no options, which can hold one. */
export function describeUrl(databaseUrl: string): string {
  const url = parseUrl(databaseUrl);
  return `${url.protocol}//${url.username ? `${url.username}@` : ''}${url.host}${url.pathname}`;
}

export function parseUrl(databaseUrl: string): URL {
  // `postgres://user@/db?host=/socket` has no host, which a URL with a user must have.
  const text = databaseUrl.replace(/^([a-z]+:\/\/[^/]*@)\//, '$1localhost/');
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^postgres(ql)?:$/.test(url.protocol) && !url.hash && !url.pathname.includes('@')) return url;
  throw new SetupError(
    'The database URL is not valid; write it as postgres://user:password@host:5432/database, with any of @ : / ? # % in the password percent-encoded.',
  );
}

export function unreachable(databaseUrl: string, error: unknown): SetupError {
  if (error instanceof SetupError) return error;
  const message = `Cannot connect to ${describeUrl(databaseUrl)} (${messageOf(error)}); check that PostgreSQL is running there and that the URL is right.`;
  return new SetupError(message, { cause: error });
}
