// How to encrypt and verify a connection, as psql would.
import { createPrivateKey } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ConnectionOptions, SecureVersion } from 'node:tls';
import { messageOf, SetupError } from '../../model/errors.js';
import { type ConnectionParameters, SSL_MODES } from './parameters.js';

export interface TlsPlan {
  /** The ways to connect, in the order in which they are tried; false is plain text. */
  attempts: (ConnectionOptions | false)[];
  negotiation: 'postgres' | 'direct';
  channelBinding: string;
}

export function planTls({ applied }: ConnectionParameters, isUnixSocket: boolean): TlsPlan {
  const trustsSystem = applied.sslrootcert === 'system';
  const { sslmode: mode = trustsSystem ? 'verify-full' : 'prefer' } = applied;
  const { channel_binding: channelBinding = 'prefer', sslnegotiation: negotiation = 'postgres' } = applied;
  const isOptional = SSL_MODES.indexOf(mode) < SSL_MODES.indexOf('require');
  if (trustsSystem && mode !== 'verify-full')
    throw new SetupError('sslrootcert=system trusts any public certificate; use it with sslmode=verify-full.');
  if (negotiation === 'direct' && isOptional)
    throw new SetupError('sslnegotiation=direct cannot fall back to plain text; use it with sslmode=require.');
  if (mode === 'disable' || isUnixSocket) return { attempts: [false], negotiation: 'postgres', channelBinding };

  const file = (name: keyof typeof applied, usual: string): Buffer | undefined => readFile(name, applied[name], usual);
  const ca = trustsSystem ? undefined : file('sslrootcert', 'root.crt');
  if (mode === 'verify-ca' && !ca)
    throw new SetupError('sslmode=verify-ca needs the certificate to verify with; give its file as sslrootcert.');
  const cert = file('sslcert', 'postgresql.crt');
  const tls: ConnectionOptions = {
    ca,
    cert,
    key: cert && asPem(file('sslkey', 'postgresql.key')),
    crl: ca && file('sslcrl', 'root.crl'),
    passphrase: applied.sslpassword,
    minVersion: applied.ssl_min_protocol_version as SecureVersion | undefined,
    maxVersion: applied.ssl_max_protocol_version as SecureVersion | undefined,
    rejectUnauthorized: ca !== undefined || mode === 'verify-full',
    ...(mode !== 'verify-full' && { checkServerIdentity: () => undefined }),
  };
  const attempts: TlsPlan['attempts'] = !isOptional ? [tls] : mode === 'allow' ? [false, tls] : [tls, false];
  return { attempts, negotiation: negotiation as TlsPlan['negotiation'], channelBinding };
}

/** Node's TLS takes only PEM, where psql also takes a key in DER. */
function asPem(key: Buffer | undefined): Buffer | string | undefined {
  if (!key || key.includes('-----BEGIN')) return key;
  for (const type of ['pkcs8', 'pkcs1', 'sec1'] as const) {
    try {
      return createPrivateKey({ key, format: 'der', type }).export({ format: 'pem', type: 'pkcs8' });
    } catch {
      // DER does not say which of these types it holds.
    }
  }
  return key;
}

/** The file that a parameter names, or else the one in ~/.postgresql, if there is one. */
function readFile(name: string, given: string | undefined, usual: string): Buffer | undefined {
  const path = given ?? (process.env.HOME && join(process.env.HOME, '.postgresql', usual));
  if (!path || (!given && !existsSync(path))) return undefined;
  try {
    return readFileSync(path);
  } catch (error) {
    throw new SetupError(`The file of ${name} cannot be read (${messageOf(error)}); check its path.`);
  }
}
