import pg from 'pg';
import { connectionString } from './url.js';

/** A notification here lists the names of changed tables as JSON, or is empty for "any table". */
export const CHANGES_CHANNEL = 'ownside_changes';

const RECONNECT_MS = 250;
const HEARTBEAT_MS = 10_000;

/** Undefined when any table may have changed. */
export type ChangedTables = readonly string[] | undefined;

/** Listens for every server's commits, on a connection of its own. */
export class ChangeListener {
  private readonly url: string;
  private readonly onChange: (tables: ChangedTables) => void;
  private client: pg.Client | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isClosed = false;

  constructor(url: string, onChange: (tables: ChangedTables) => void) {
    this.url = url;
    this.onChange = onChange;
  }

  /** Resolves after the first attempt; if that fails, attempts go on. */
  async start(): Promise<void> {
    const client = new pg.Client({
      connectionString: connectionString(this.url),
      application_name: 'ownside listener',
      connectionTimeoutMillis: 5000,
      query_timeout: 5000,
    });
    this.client = client;
    const restart = (): void => {
      if (this.client !== client) return;
      void this.stop();
      if (!this.isClosed) this.timer = setTimeout(() => this.start(), RECONNECT_MS);
    };
    client.on('error', restart).on('end', restart);
    client.on('notification', ({ payload }) => this.onChange(parsePayload(payload)));
    try {
      await client.connect();
      await client.query(`listen ${CHANGES_CHANNEL}`);
    } catch {
      return restart();
    }
    if (this.client !== client) return;
    // A connection that only listens would never notice that the network has dropped it.
    this.timer = setInterval(() => client.query('select').catch(restart), HEARTBEAT_MS);
    // Whatever was committed while nobody listened is unknown.
    this.onChange(undefined);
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

function parsePayload(payload = ''): ChangedTables {
  try {
    const tables: unknown = JSON.parse(payload);
    return Array.isArray(tables) ? tables : undefined;
  } catch {
    return undefined;
  }
}
