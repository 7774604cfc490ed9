// A URL's TLS options, read as psql reads them. The driver gives several of them another meaning.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ConnectionOptions, SecureVersion } from 'node:tls';
import { messageOf, SetupError } from '../../model/errors.js';
import { assertKnown } from '../../model/suggest.js';

/** Each option, and the environment variable that stands in for it. */
const VARIABLES = {
  sslmode: 'PGSSLMODE',
  sslrootcert: 'PGSSLROOTCERT',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslcrl: 'PGSSLCRL',
  sslpassword: '',
  ssl_min_protocol_version: 'PGSSLMINPROTOCOLVERSION',
  ssl_max_protocol_version: 'PGSSLMAXPROTOCOLVERSION',
  sslnegotiation: 'PGSSLNEGOTIATION',
  channel_binding: 'PGCHANNELBINDING',
} as const;

type Option = keyof typeof VARIABLES;

/** The options that the driver must not see. */
export const TLS_OPTIONS: readonly string[] = [...Object.keys(VARIABLES), 'ssl', 'uselibpqcompat'];

const MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];
/** The values of `ssl`, which psql takes from JDBC's URLs and the driver from its own. */
const SHORTHANDS = new Map(
  Object.entries({ true: 'require', 1: 'require', 'no-verify': 'require', false: 'disable', 0: 'disable' }),
);

export interface TlsPlan {
  /** The ways to connect, in the order in which they are tried; false is plain text. */
  attempts: (ConnectionOptions | false)[];
  negotiation: 'postgres' | 'direct';
  channelBinding: string;
}

export function planTls(search: URLSearchParams, isUnixSocket: boolean): TlsPlan {
  const option = (name: Option): string | undefined => search.get(name) || process.env[VARIABLES[name]] || undefined;
  const trustsSystem = option('sslrootcert') === 'system';
  const given = search.get('sslmode') || SHORTHANDS.get(search.get('ssl') ?? '') || option('sslmode');
  const mode = given === 'no-verify' ? 'require' : (given ?? (trustsSystem ? 'verify-full' : 'prefer'));
  const channelBinding = option('channel_binding') ?? 'prefer';
  const negotiation = option('sslnegotiation') ?? 'postgres';
  assertKnown([mode], MODES, 'an sslmode');
  assertKnown([channelBinding], ['disable', 'prefer', 'require'], 'a value of channel_binding');
  assertKnown([negotiation], ['postgres', 'direct'], 'a value of sslnegotiation');
  const isOptional = MODES.indexOf(mode) < MODES.indexOf('require');
  if (trustsSystem && mode !== 'verify-full')
    throw new SetupError('sslrootcert=system trusts any public certificate; use it with sslmode=verify-full.');
  if (negotiation === 'direct' && isOptional)
    throw new SetupError('sslnegotiation=direct cannot fall back to plain text; use it with sslmode=require.');
  if (mode === 'disable' || isUnixSocket) return { attempts: [false], negotiation: 'postgres', channelBinding };

  const file = (name: Option, usual: string): Buffer | undefined => readOption(name, option(name), usual);
  const ca = trustsSystem ? undefined : file('sslrootcert', 'root.crt');
  if (mode === 'verify-ca' && !ca)
    throw new SetupError('sslmode=verify-ca needs the certificate to verify with; give its file as sslrootcert.');
  const cert = file('sslcert', 'postgresql.crt');
  const tls: ConnectionOptions = {
    ca,
    cert,
    key: cert && file('sslkey', 'postgresql.key'),
    crl: ca && file('sslcrl', 'root.crl'),
    passphrase: option('sslpassword'),
    minVersion: option('ssl_min_protocol_version') as SecureVersion | undefined,
    maxVersion: option('ssl_max_protocol_version') as SecureVersion | undefined,
    rejectUnauthorized: ca !== undefined || mode === 'verify-full',
    ...(mode !== 'verify-full' && { checkServerIdentity: () => undefined }),
  };
  const attempts: TlsPlan['attempts'] = !isOptional ? [tls] : mode === 'allow' ? [false, tls] : [tls, false];
  return { attempts, negotiation: negotiation as TlsPlan['negotiation'], channelBinding };
}

/** The file that an option names, or else the one in ~/.postgresql, if there is one. */
function readOption(name: Option, given: string | undefined, usual: string): Buffer | undefined {
  const path = given ?? (process.env.HOME && join(process.env.HOME, '.postgresql', usual));
  if (!path || (!given && !existsSync(path))) return undefined;
  try {
    return readFileSync(path);
  } catch (error) {
    throw new SetupError(`The file of ${name} cannot be read (${messageOf(error)}); check its path.`);
  }
}
