import { randomUUID } from 'node:crypto';
import type { ExecutionResult } from 'graphql';
import { startThrowaway } from '../database/embedded/throwaway.js';
import { saveRows } from '../database/session/saved-rows.js';
import { SetupError } from '../model/errors.js';
import type { TypedDocument } from '../operation/operation.js';
import { findEntitiesByName } from '../orm/compat.js';
import type { ExecuteOptions, Ownside } from '../server/create-ownside.js';
import { mapData } from '../util/plain-data.js';
import type { LoadOptions } from './load-ownside.js';
import { warnOfMissingTables } from './prepare-database.js';
import { Project } from './project.js';

const OUTSIDE = ['databaseUrl', 'directUrl', 'replicaUrls'] as const;

/** The options of `startTestApp`: those of `loadOwnside`, without the ones that name a database. */
export type TestAppOptions = Omit<LoadOptions, (typeof OUTSIDE)[number]>;

/** An application on a database of its own. `close()` removes that database. */
export interface TestApp extends Ownside {
  /** The throw-away database, for a client of your own. */
  readonly databaseUrl: string;
  /** The data has the type that you give, or that of a TypedDocumentNode. */
  execute<Data = Record<string, unknown>>(
    document: string | TypedDocument<Data, never>,
    options?: ExecuteOptions,
  ): Promise<ExecutionResult<Data>>;
  /** Puts every table and sequence back as the migrations left it. */
  reset(): Promise<void>;
}

/**
 * A folder's application on a throw-away, migrated, embedded database. It never uses the one that is configured.
 *
 * @example
 * const app = await startTestApp();
 * beforeEach(app.reset);
 * after(app.close);
 */
export async function startTestApp({ root, ...options }: TestAppOptions = {}): Promise<TestApp> {
  const named = OUTSIDE.find((name) => name in options);
  if (named) throw new SetupError(`startTestApp makes its own database, and takes no "${named}"; use loadOwnside.`);
  const project = await Project.load(root, options);
  return project.orClose(async () => {
    if (!project.hasEntities)
      throw new SetupError(`${project.root} has no schema/; give startTestApp the application's folder as "root".`);
    const { url: databaseUrl, stop } = await startThrowaway();
    project.onClose(stop);
    project.config = { ...project.config, databaseUrl, directUrl: undefined, replicaUrls: undefined };
    const { auth } = project.config;
    // Tests name their viewers, and a fresh clone has no .env.
    if (typeof auth === 'object' && !auth.secret && !auth.jwksUrl)
      project.config.auth = { ...auth, secret: randomUUID() };
    const opened = await project.open();
    // A test runner with a loader of its own gives the tests other copies of the entities.
    findEntitiesByName(opened.application.orm);
    await (await project.migrations(opened)).run('up');
    await warnOfMissingTables(opened);
    const app = await project.start(opened);
    return {
      ...app,
      databaseUrl,
      // A copy, since graphql-js makes objects with no prototype, which a strict assertion finds unequal to a literal.
      execute: async (...args) => mapData(await app.execute(...args)) as never,
      reset: await saveRows(databaseUrl),
      close: () => project.close(),
    } satisfies TestApp;
  });
}
