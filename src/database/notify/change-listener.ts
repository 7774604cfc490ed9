import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { SetupError } from '../../model/errors.js';
import { Client } from '../driver/client.js';
import { describeUrl, unreachable } from '../driver/url.js';
import { isPooled, withClient } from '../driver/with-client.js';
import { CHANGES_CHANNEL, type ChangeNotification, readNotification } from './announcement.js';
import { Keyring, LISTENER_NAME } from './keyring.js';

const RECONNECT_MS = 250;
const HEARTBEAT_MS = 2000;
const ANSWER_MS = 5000;
const ECHO_MS = 2000;

/** Listens for every server's commits, on a connection of its own. */
export class ChangeListener {
  readonly keyring = new Keyring();
  private client: Client | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isClosed = false;

  constructor(
    private readonly url: string,
    private readonly onChange: (notification: ChangeNotification) => void,
    private readonly logError: (error: unknown) => void,
  ) {}

  /** Fails if it cannot listen now. After that, it reconnects by itself. */
  async start(databaseUrl: string): Promise<void> {
    await assertHears(this.url, databaseUrl);
    await this.listen().catch((error: unknown) => {
      throw unreachable(this.url, error);
    });
  }

  private async listen(): Promise<void> {
    const client = new Client({
      connectionString: this.url,
      application_name: LISTENER_NAME,
      connectionTimeoutMillis: ANSWER_MS,
      query_timeout: ANSWER_MS,
    });
    this.client = client;
    client
      .on('error', () => {})
      .on('notification', ({ payload = '' }) => this.onChange(readNotification(payload, this.keyring.known)));
    await client.connect();
    await client.query(`listen ${CHANGES_CHANNEL}`);
    await this.keyring.exchange(client);
    if (this.client !== client) return client.end();
    const lose = (cause: unknown): void => {
      if (this.client !== client) return;
      this.logError(new Error('Live queries get no updates until their listener has reconnected.', { cause }));
      this.retry();
    };
    client.on('error', lose);
    // A connection that only listens would never notice that the network has dropped it.
    const beat = (): void =>
      void this.keyring.exchange(client).then(() => this.client === client && this.timer?.refresh(), lose);
    this.timer = setTimeout(beat, HEARTBEAT_MS);
    // Whatever was committed while nobody listened is unknown.
    this.onChange(undefined);
  }

  private retry(): void {
    void this.stop();
    if (!this.isClosed) this.timer = setTimeout(() => this.listen().catch(() => this.retry()), RECONNECT_MS);
  }

  private async stop(): Promise<void> {
    const { client } = this;
    this.client = undefined;
    clearTimeout(this.timer);
    await client?.end().catch(() => {});
  }

  close(): Promise<void> {
    this.isClosed = true;
    return this.stop();
  }
}

/**
 * Sends a notification the way that commits do, to where the listener would be. A pooler in session mode passes it on.
 * One in transaction mode takes the LISTEN, and then loses it.
 */
export function assertHears(url: string, databaseUrl: string): Promise<void> {
  return withClient(url, async (client) => {
    const isPooler = await isPooled(client);
    if (!isPooler && url === databaseUrl) return;
    const channel = `ownside_${randomUUID().replaceAll('-', '')}`;
    await client.query(`listen ${channel}`);
    const waiting = new AbortController();
    const heard = once(client, 'notification', { signal: waiting.signal }).catch(() => undefined);
    const isSent = await withClient(databaseUrl, async (other) => {
      // As in a failover, which the server is to sit out.
      const { rows } = await other.query('select pg_is_in_recovery() as "isStandby"');
      return !rows[0].isStandby && Boolean(await other.query(`notify ${channel}`));
    });
    if (!isSent) return;
    // On a session of its own, the answer brings the notification with it, however slow the machine.
    await client.query('select');
    setTimeout(() => waiting.abort(), ECHO_MS).unref();
    if (await heard) return;
    throw new SetupError(
      isPooler
        ? `${describeUrl(url)} is a pooler that passes no notifications on; for live queries, give the server behind it as --direct-url.`
        : `${describeUrl(url)} hears nothing of what is committed at ${describeUrl(databaseUrl)}; give that same database as --direct-url.`,
    );
  });
}
