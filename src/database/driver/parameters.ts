// A URL's parameters, read as psql reads them. pg gives several another meaning, and drops the unknown ones in silence.
import { SetupError } from '../../model/errors.js';
import { assertKnown } from '../../model/suggest.js';

/** The parameters that ownside applies itself, each with the environment variable that stands in for it. */
const APPLIED = {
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
  target_session_attrs: 'PGTARGETSESSIONATTRS',
} as const;

type Name = keyof typeof APPLIED;

export const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];
const TLS_VERSIONS = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'];

const CHOICES: Partial<Record<Name, readonly string[]>> = {
  ssl_min_protocol_version: TLS_VERSIONS,
  ssl_max_protocol_version: TLS_VERSIONS,
  sslnegotiation: ['postgres', 'direct'],
  channel_binding: ['disable', 'prefer', 'require'],
  target_session_attrs: ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'],
};

/** How JDBC, pg and old versions of psql write an sslmode, as in `ssl=true`. */
const MODE_SHORTHANDS = new Map(
  Object.entries({ true: 'require', 1: 'require', 'no-verify': 'require', false: 'disable', 0: 'disable' }),
);

/** The parameters that pg applies, and `dbname`, which `parseUrl` has put into the path. */
const FOR_DRIVER =
  /^(host|port|user|password|dbname|options|replication|(fallback_)?application_name|(statement|lock|query|idle_in_transaction_session)_timeout)$/;

/** psql's parameters that choose the server or how it is trusted, and that ownside cannot apply. */
const UNSUPPORTED = {
  gssencmode: 'PGGSSENCMODE',
  require_auth: 'PGREQUIREAUTH',
  sslcertmode: 'PGSSLCERTMODE',
  sslcrldir: 'PGSSLCRLDIR',
  requirepeer: '',
  hostaddr: '',
  service: '',
};

/** Settings of psql, Prisma, JDBC and pg that may be ignored, since no protection depends on them. */
const HARMLESS = [
  /^(connect_timeout|keepalives\w*|tcp_user_timeout|client_encoding|load_balance_hosts|sslsni|sslcompression)=/,
  /^(schema=public$|(connection_limit|pool_timeout|socket_timeout|statement_cache_size|pgbouncer|uselibpqcompat)=)/,
  /^(sslaccept=accept_invalid_certs|sslfactory=.*NonValidatingFactory)$/,
];
const ASKS_NOTHING = /^(|0|false|off|disabled?|allow|prefer)$/i;
const ABOUT_ENCRYPTION = /ssl|tls|encrypt/i;

export interface ConnectionParameters {
  applied: Partial<Record<Name, string>>;
  /** The URL with only the parameters that pg is to see. */
  driverUrl: string;
  /** The names of the parameters that nothing applies, and that are not known to be harmless. */
  unknown: string[];
}

/** Of a repeated parameter the last one counts. Refuses a URL whose protection would be lost by ignoring a parameter. */
export function readParameters(url: URL): ConnectionParameters {
  const applied: ConnectionParameters['applied'] = {};
  const forDriver = new URLSearchParams();
  const others = new Map(Object.entries(UNSUPPORTED).map(([name, variable]) => [name, process.env[variable] ?? '']));
  for (const [written, value] of url.searchParams) {
    const name = standardName(written);
    if (name === 'sslmode') applied.sslmode = modeOf(written, value);
    else if (name === 'ssl' || name === 'requiressl') {
      // A shorthand never weakens an sslmode before it.
      const mode = modeOf(written, name === 'requiressl' && value === '0' ? 'prefer' : value);
      if (SSL_MODES.indexOf(mode) > SSL_MODES.indexOf(applied.sslmode ?? '')) applied.sslmode = mode;
    } else if (Object.hasOwn(APPLIED, name)) applied[name as Name] = value;
    else if (FOR_DRIVER.test(name)) forDriver.set(name, value);
    else if (!HARMLESS.some((it) => it.test(`${name}=${value}`))) others.set(name, value);
  }
  for (const [name, variable] of Object.entries(APPLIED) as [Name, string][]) {
    applied[name] ||= process.env[variable] || undefined;
    if (applied[name] && CHOICES[name]) assertKnown([applied[name]], CHOICES[name], `a value of ${name}`);
  }
  applied.sslmode &&= modeOf('PGSSLMODE', applied.sslmode);
  if (process.env.PGREQUIRESSL === '1') applied.sslmode ??= 'require';

  const unknown = [...others].filter(([, value]) => !ASKS_NOTHING.test(value)).map(([name]) => name);
  for (const name of unknown) assertIgnorable(name, applied.sslmode);
  return { applied, unknown, driverUrl: Object.assign(new URL(url), { search: String(forDriver) }).href };
}

/** Other drivers spell psql's names in their own ways, such as `sslMode` and `ssl-mode`. */
function standardName(written: string): string {
  const letters = (name: string): string => name.toLowerCase().replace(/[-_\s]/g, '');
  const names = [...Object.keys(APPLIED), ...Object.keys(UNSUPPORTED), 'ssl', 'requiressl'];
  return names.find((name) => letters(name) === letters(written)) ?? written;
}

function modeOf(parameter: string, value: string): string {
  const mode = MODE_SHORTHANDS.get(value) ?? value;
  assertKnown([mode], SSL_MODES, `a value of ${parameter}`);
  return mode;
}

function assertIgnorable(name: string, sslmode: string | undefined): void {
  if (Object.hasOwn(UNSUPPORTED, name))
    throw new SetupError(`ownside cannot apply ${name}; remove it from the database URL and from the environment.`);
  if (ABOUT_ENCRYPTION.test(name) && sslmode !== 'verify-full')
    throw new SetupError(
      `The database URL's parameter "${name}" is unknown, and may ask for encryption; remove it, or add sslmode=verify-full.`,
    );
}
