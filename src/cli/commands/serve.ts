import { once } from 'node:events';
import { SetupError } from '../../model/errors.js';
import { nameDatabase, prepareDatabase } from '../../project/prepare-database.js';
import type { Opened, Project } from '../../project/project.js';
import { servedAsItIs } from '../../project/served-as-it-is.js';
import { closedEntities } from '../../server/application.js';
import { isLoopback } from '../../server/http/guards.js';
import { listen } from '../../server/http/listen.js';
import { createLogger, finishLog, logFault } from '../../server/logging.js';
import { tuneHeap } from '../tune-heap.js';

export interface ServeFlags {
  port?: string;
  host?: string;
  dataIsPublic?: boolean;
}

const SLOW_START_MS = 2000;
const LAST_OUTPUT_MS = 1000;

export async function serve(project: Project, flags: ServeFlags): Promise<void> {
  tuneHeap();
  const { config } = project;
  const { host, port } = addressOf(project, flags);
  assertGuarded(host, project, flags);
  const stopped = untilStopped();
  const report = slowStartReporter();
  project.onClose(async () => {
    await finishLog();
    // The command line waits for standard output to be read, which may be never.
    setTimeout(() => process.exit(), LAST_OUTPUT_MS).unref();
  });

  report(project.hasEntities ? 'Loading the application and opening its database' : "Reading the database's catalogue");
  const opened = await project.open();
  nameDatabase(opened);
  if (project.hasEntities) await prepareDatabase(project, opened);
  report(`Building the GraphQL schema for ${opened.application.model.entities.length} types`);
  const logger = config.logger ?? createLogger(process.env.LOG_LEVEL || 'info');
  const server = await listen(await project.start(opened, logger), host, port);
  project.onClose(server.close);
  process.on('unhandledRejection', (error) => logFault(logger, error));

  report();
  printNotes(project, opened);
  console.log(`ownside is ready at ${server.url}`);
  await stopped;
}

export function addressOf({ config }: Project, flags: ServeFlags): { host: string; port: number } {
  const port = parsePort(flags.port ?? (process.env.PORT?.trim() || config.port) ?? 4000);
  return { host: flags.host ?? config.host ?? '127.0.0.1', port };
}

export function assertGuarded(host: string, { config }: Project, flags: ServeFlags): void {
  if (isLoopback(host) || config.auth || flags.dataIsPublic) return;
  throw new SetupError(
    `On ${host}, anyone who can reach this machine could read and change all the data; configure "auth", or add --data-is-public.`,
  );
}

/** Must run before start-up, so that an early signal also stops the embedded database in order. */
export async function untilStopped(): Promise<void> {
  await Promise.race(['SIGINT', 'SIGTERM', 'SIGHUP'].map((signal) => once(process, signal)));
  // npm passes on the Ctrl-C that the terminal has sent already; the second must not cut the shutdown short.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
}

export function printNotes(project: Project, opened: Opened): void {
  if (!project.hasEntities) console.error(servedAsItIs(project, opened));
  const suggestion = opened.application.pulled?.suggestion;
  if (suggestion) console.error(suggestion);
  const notes = (opened.application.pulled?.notes.length ?? 0) + opened.application.model.clashes.length;
  if (notes > 0)
    console.error(
      `${notes} ${notes === 1 ? 'thing was' : 'things were'} skipped or renamed; "ownside check" lists them.`,
    );
  const closed = closedEntities(opened.application, opened.options);
  if (closed.length > 0)
    console.error(`Warning: with auth on and no "access" option, nobody can read ${closed.join(', ')}.`);
}

function parsePort(given: string | number): number {
  if (/^\d{1,5}$/.test(String(given)) && Number(given) <= 65_535) return Number(given);
  throw new SetupError(`The port "${given}" is not valid; give a number from 0 to 65535 in --port or PORT.`);
}

/** Says which step is running once start-up has taken long enough to wonder. With no step, stops. */
function slowStartReporter(): (step?: string) => void {
  let timer: NodeJS.Timeout | undefined;
  return (step) => {
    clearTimeout(timer);
    if (step === undefined) return;
    const say = (): void => console.error(`${step}...`);
    const left = SLOW_START_MS - performance.now();
    if (left > 0) timer = setTimeout(say, left).unref();
    else say();
  };
}
