import { messageOf, SetupError } from '../../model/errors.js';

/** The URL as it may be printed: no password, and no options, which can hold one. */
export function describeUrl(databaseUrl: string): string {
  const url = parseUrl(databaseUrl);
  return `${url.protocol}//${url.username ? `${url.username}@` : ''}${url.host}${url.pathname}`;
}

/** Gives a URL that means to pg what the text means to psql. */
export function parseUrl(databaseUrl: string): URL {
  // `postgres://user@/db?host=/socket` has no host, which a URL with a user must have.
  const text = databaseUrl
    .replace(/^([a-z]+:\/\/[^/]*@)\//, '$1localhost/')
    .replace(/[?&](ssl)?password=[^&]*/gi, (parameter) => parameter.replaceAll('+', '%2B'));
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (
    /^[a-z]+:\/\/([^/]*@)?[^/@?]*,[^/@?]*([/?][^@]*)?$/.test(text) ||
    url?.searchParams.get('host')?.match(/^[^/].*,/)
  )
    throw new SetupError('The database URL names more than one host; give one, such as a name that follows failovers.');
  if (!url || !/^postgres(ql)?:$/.test(url.protocol) || url.hash || url.pathname.includes('@'))
    throw new SetupError(
      'The database URL is not valid; write it as postgres://user:password@host:5432/database, with any of @ : / ? # % in the password percent-encoded.',
    );
  url.pathname = url.searchParams.getAll('dbname').at(-1) || url.pathname;
  return url;
}

/** The URL of the same server, for sessions that cannot write. */
export function readOnlyUrl(databaseUrl: string): string {
  const url = parseUrl(databaseUrl);
  const options = `${url.searchParams.getAll('options').at(-1) ?? ''} -c default_transaction_read_only=on`;
  url.search += `${url.search && '&'}options=${encodeURIComponent(options)}&target_session_attrs=any`;
  return url.href;
}

export function unreachable(databaseUrl: string, error: unknown): SetupError {
  if (error instanceof SetupError) return error;
  const message = `Cannot connect to ${describeUrl(databaseUrl)} (${messageOf(error)}); check that PostgreSQL is running there and that the URL is right.`;
  return new SetupError(message, { cause: error });
}
