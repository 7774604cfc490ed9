// The driver's client, with what it lacks: psql's TLS, a cancel that works in a pipeline, and an end that cannot hang.
import type { Socket } from 'node:net';
import pg from 'pg';
import { SetupError } from '../../model/errors.js';
import { type ConnectionParameters, readParameters } from './parameters.js';
import { planTls, type TlsPlan } from './tls.js';
import { parseUrl } from './url.js';

/** How long a goodbye or a cancel may take. */
const PARTING_MS = 1000;
const TARGET_MS = 10_000;
const NO_TLS = 'The server does not support SSL connections';

/** The values of `target_session_attrs` that the server fits. */
const SELECT_ATTRIBUTES = `select case when pg_is_in_recovery() then 'standby' else 'primary' end as state,
  case when current_setting('transaction_read_only')::bool then 'read-only' else 'read-write' end as access`;

/** pg's connection, which its types describe only in part. */
interface Wire extends NodeJS.EventEmitter {
  stream: Socket;
  parsedStatements: Record<string, string>;
  connect(portOrPath: number | string, host?: string): void;
  sync(): void;
  requestSsl(): void;
  cancel(processId: number, secretKey: number): void;
}

interface Internals {
  connection: Wire;
  ssl: TlsPlan['attempts'][number];
  sslNegotiation: TlsPlan['negotiation'];
  enableChannelBinding: boolean;
  processID: number;
  secretKey: number;
  _connecting: boolean;
  _connectionError: boolean;
}

const Wire = pg.Connection as unknown as new (config: object) => Wire;

export class Client extends pg.Client {
  readonly urlParameters: ConnectionParameters;

  constructor(config: pg.ClientConfig) {
    const parameters = readParameters(parseUrl(config.connectionString ?? ''));
    super({
      ...config,
      connectionString: parameters.driverUrl,
      ssl: false,
      sslnegotiation: 'postgres',
    } as pg.ClientConfig);
    this.urlParameters = parameters;
  }

  get tlsPlan(): TlsPlan {
    return planTls(this.urlParameters, this.host.startsWith('/'));
  }

  private get internals(): Internals {
    return this as unknown as Internals;
  }

  get socket(): Socket {
    return this.internals.connection.stream;
  }

  /** The process id that the other end gave at start-up. A pooler makes one up. */
  get announcedPid(): number {
    return this.internals.processID;
  }

  hasPrepared(name: string): boolean {
    return name in this.internals.connection.parsedStatements;
  }

  sync(): void {
    this.internals.connection.sync();
  }

  override connect(): Promise<this>;
  override connect(callback: (error: Error, client: this) => void): void;
  override connect(callback?: (error: Error, client: this) => void): Promise<this> | undefined {
    const connected = this.tryEachWay().then(() => this.assertTarget());
    if (!callback) return connected;
    connected.then(
      () => callback(null as never, this),
      (error: Error) => callback(error, this),
    );
  }

  private async tryEachWay(): Promise<void> {
    const plan = this.tlsPlan;
    const failures: Error[] = [];
    for (const ssl of plan.attempts) {
      const wire = this.rewire(ssl, plan);
      let isInHandshake = false;
      wire.once('sslconnect', () => {
        isInHandshake = true;
        wire.stream.once('secureConnect', () => (isInHandshake = false));
      });
      try {
        await super.connect();
        return;
      } catch (thrown) {
        const error = thrown as NodeJS.ErrnoException;
        failures.push(error);
        wire.removeAllListeners().on('error', () => {});
        wire.stream.destroy();
        if (!isInHandshake && error.code?.startsWith('ERR_OSSL'))
          throw new SetupError(`sslcert and sslkey cannot be used (${error.message}); check them, and sslpassword.`);
        const isRefusal = error instanceof pg.DatabaseError && error.code === '28000';
        if (!isRefusal && error.message !== NO_TLS && !(isInHandshake && error.code)) break;
      }
    }
    // A wrong password says more than the pg_hba.conf line that turned the other way down.
    throw failures.findLast(({ message }) => message !== NO_TLS) ?? failures[0];
  }

  private async assertTarget(): Promise<this> {
    const { target_session_attrs: wanted = 'any' } = this.urlParameters.applied;
    if (wanted === 'any' || wanted === 'prefer-standby') return this;
    // The pool listens for errors only once the client has connected, and an unheard one would end the process.
    this.on('error', () => {});
    try {
      const found = Object.values(
        (await this.query({ text: SELECT_ATTRIBUTES, query_timeout: TARGET_MS } as pg.QueryConfig)).rows[0],
      );
      if (found.includes(wanted)) return this;
      throw new Error(`target_session_attrs is ${wanted}, but the server is ${found.join(' and ')}`);
    } catch (error) {
      await this.end();
      throw error;
    }
  }

  /** pg connects a client only once, so each attempt gets a new connection under it. */
  private rewire(ssl: Internals['ssl'], { negotiation, channelBinding }: TlsPlan): Wire {
    const wire = new Wire({ ssl, sslNegotiation: negotiation, keepAlive: true, keepAliveInitialDelayMillis: 30_000 });
    if (channelBinding === 'require') requireChannelBinding(wire, ssl !== false);
    Object.assign(this.internals, {
      connection: wire,
      ssl,
      sslNegotiation: negotiation,
      enableChannelBinding: ssl !== false && channelBinding !== 'disable',
      _connecting: false,
      _connectionError: false,
    });
    return wire;
  }

  /** Asks the server to stop the running statement. Resolves once it has taken the request, or has had time to. */
  cancelStatement(): Promise<void> {
    const { ssl, sslNegotiation, processID, secretKey } = this.internals;
    const wire = new Wire({ ssl, sslNegotiation });
    wire.once(ssl ? 'sslconnect' : 'connect', () => wire.cancel(processID, secretKey));
    if (ssl && sslNegotiation === 'postgres') wire.once('connect', () => wire.requestSsl());
    if (this.host.startsWith('/')) wire.connect(`${this.host}/.s.PGSQL.${this.port}`);
    else wire.connect(this.port, this.host);
    const timer = setTimeout(() => wire.stream.destroy(), PARTING_MS);
    return new Promise<void>((resolve) => wire.on('error', () => {}).once('end', resolve)).then(() =>
      clearTimeout(timer),
    );
  }

  override end(): Promise<void>;
  override end(callback: (error: Error) => void): void;
  override end(callback?: (error: Error) => void): Promise<void> | undefined {
    setTimeout(() => this.socket.destroy(), PARTING_MS).unref();
    if (!callback) return super.end();
    super.end(callback);
  }
}

/** The rows of a text's last statement. pg answers a text of several statements with a list of results. */
export function lastRows<Row extends pg.QueryResultRow>(answer: pg.QueryResult<Row>): Row[] {
  return [answer].flat().at(-1)?.rows ?? [];
}

/** Hangs up before a password is sent in any other way, and on a server that lets the client in unchallenged. */
function requireChannelBinding(wire: Wire, isEncrypted: boolean): void {
  let isBound = false;
  const refuse = (): void => {
    wire.stream.destroy();
    wire.emit('error', new Error('channel_binding=require, but the server offers no SCRAM-SHA-256-PLUS over TLS'));
  };
  wire.on('authenticationCleartextPassword', refuse).on('authenticationMD5Password', refuse);
  wire.on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
    if (!isEncrypted || !mechanisms.includes('SCRAM-SHA-256-PLUS')) refuse();
  });
  wire.on('authenticationSASLFinal', () => (isBound = true));
  for (const event of ['authenticationOk', 'readyForQuery']) wire.once(event, () => isBound || refuse());
}
