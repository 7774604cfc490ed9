// `migrate create`: plans, rehearses, and only then writes.

import { SetupError } from '../model/errors.js';
import { dump } from './baseline/dump.js';
import { firstBaseline } from './baseline/record-pull.js';
import {
  hasChanged,
  type Inspection,
  inspect,
  inspectOther,
  type MigrationTarget,
  nextSnapshot,
} from './entity-changes.js';
import { type Hints, resolveHints } from './hints/resolve-hints.js';
import type { Migrations } from './migrations.js';
import { plan } from './plan/plan.js';
import { forBoth, scriptFrom } from './plan/script.js';
import { type MigrationStep, type Resolution, sentencesOf, without } from './plan/step.js';
import { fileOf, type MigrationDraft, writeMigration } from './print-migration.js';
import { type Fault, factsOf, type Rehearsal, rehearse } from './rehearse.js';
import { find } from './schema/schema.js';
import { Snapshots } from './schema/snapshots.js';
import { BuildFailure, type ScratchDatabase, ScratchServer, type StartServer } from './scratch.js';
import { warningsFor } from './warnings.js';

export interface CreateOptions extends Hints {
  label?: string;
  /** Another server for the rehearsal than a new embedded one. */
  startServer?: StartServer;
}

export interface Created {
  /** The migration's path, unless the database needs none. */
  path?: string;
  /** The paths of the migrations that give other databases what this one has already. */
  baselines: string[];
  lines: string[];
  isRehearsed: boolean;
  /** Rows of this database would make the migration fail. */
  isObstructed: boolean;
}

const NOTHING: Created = { baselines: [], lines: [], isRehearsed: false, isObstructed: false };

export function migrationName(stamp: string, label = ''): string {
  const suffix = label.replace(/[^A-Za-z\d]+/g, '_');
  return stamp + (suffix && `_${suffix}`);
}

export async function createMigration(
  target: MigrationTarget,
  migrations: Migrations,
  options: CreateOptions = {},
): Promise<Created> {
  // A new embedded database holds nothing that a migration could harm, and `serve` would apply them anyway.
  if (target.isEmbedded && (await migrations.applied()).length === 0) await migrations.run('up');
  return inspect(target, migrations, (database) =>
    ScratchServer.use(database, options.startServer, (scratch) => new Creation(database, scratch, options).run()),
  );
}

/** The steps for the database, and what led to them. */
interface Planned {
  resolution: Resolution;
  steps: MigrationStep[];
  /** Differences that the entities' changes do not explain. They get a migration of their own. */
  left: MigrationStep[];
  lines: string[];
}

class Creation {
  private readonly snapshots: Snapshots;

  constructor(
    private readonly database: Inspection,
    private readonly scratch: ScratchServer,
    private readonly options: CreateOptions,
  ) {
    this.snapshots = new Snapshots(database.migrations);
  }

  async run(): Promise<Created> {
    const pending = await this.database.migrations.pending();
    return pending.length > 0 ? this.afterPending(pending) : this.fromDatabase();
  }

  private async planOn(database: Inspection): Promise<Planned> {
    const resolution = await resolveHints(database, database.orm.config.getNamingStrategy(), this.options);
    const all = await plan(database, resolution);
    for (const column of resolution.usings.keys())
      if (!all.some(({ subject, fixesSettings }) => subject === `type of ${column}` && fixesSettings))
        throw new SetupError(
          `--using has nothing to convert, since the type of ${column} does not change; change it in the entity, or update the rows in a --blank migration.`,
        );
    const left = all.every(({ isDrift }) => isDrift) ? [] : all.filter(({ isDrift }) => isDrift);
    const lines = resolution.guesses.map((guess) => `Warning: ${guess}`);
    if (left.length > 0)
      lines.push(
        `Warning: the database also differs where the entities have not changed, and this migration leaves that alone. ${sentencesOf(left)}. Edit the entities to match, or run "ownside migrate create" again to change the database back.`,
      );
    return { resolution, steps: all.filter((step) => !left.includes(step)), left, lines };
  }

  /** The database is behind, so only a replay can say what the next migration starts from. */
  private async afterPending(pending: readonly string[]): Promise<Created> {
    const trial = await this.scratch.build(this.database.migrations.files);
    if (trial instanceof BuildFailure)
      throw new SetupError(
        `The database lacks ${pending.join(', ')}; run "ownside migrate up" first, or delete what is pending. The migrations cannot be replayed in its place: ${trial.reason}`,
      );
    const { rename = [], fill = [], using = [] } = this.options;
    const hasHints = rename.length + fill.length + using.length > 0;
    const planOnReplay = async (replay: Inspection): Promise<Planned> => {
      // A warning's advice is to give a flag, which comes too late for the migration that was written with the warning.
      if (hasHints && (await plan(replay)).length === 0)
        throw new SetupError(
          `The pending ${pending.join(', ')} already holds the entities' changes, so --rename, --fill and --using have nothing to apply to; delete its file, and run this again.`,
        );
      return this.planOn(replay);
    };
    const planned = await inspectOther(this.database, trial.url, planOnReplay, true);
    if (planned.steps.length === 0)
      return { ...NOTHING, lines: [`Still to be applied, with "ownside migrate up": ${pending.join(', ')}.`] };
    const lines = [...planned.lines, ...(await warningsFor(planned.steps, undefined)).lines];
    const rehearsal = this.rehearsalOf(planned, planned.steps);
    this.assertSound(await rehearse(trial, this.database, rehearsal), lines);
    return { ...NOTHING, path: this.write(rehearsal.draft), lines, isRehearsed: true };
  }

  private async fromDatabase(): Promise<Created> {
    const { database } = this;
    const { migrations } = database;
    const planned = await this.planOn(database);
    if (planned.steps.length === 0 && !(database.hasSnapshot && hasChanged(database.previous, database.desired)))
      return NOTHING;
    const warnings = await warningsFor(planned.steps, database.client);
    const lines = [...planned.lines, ...warnings.lines];

    // Tables that are older than the first migration need a baseline, or the history would not build them.
    const isAdopted =
      migrations.files.length === 0 && database.desired.tables.some((table) => find(database.actual.tables, table));
    const baseline = isAdopted ? await this.structure(`${this.snapshots.nextName()}_baseline`) : undefined;
    const replay = await this.scratch.build(baseline ? [fileOf(baseline)] : migrations.files);
    const replayed =
      replay instanceof BuildFailure
        ? undefined
        : await inspectOther(database, replay.url, async (it) => ({
            steps: without(await plan(it, planned.resolution), planned.left),
            isAlike: String(factsOf(it.actual)) === String(factsOf(database.actual)),
          }));
    const steps = forBoth(planned.steps, replayed?.steps ?? planned.steps);
    if (steps.length === 0) {
      // A migration that was written by hand has made the change, so only the snapshot is behind.
      if (replayed) this.snapshots.update(nextSnapshot(this.database));
      return NOTHING;
    }

    const rehearsal = this.rehearsalOf(planned, steps, baseline ? 1 : 0);
    const isRehearsed = await this.prove(rehearsal, replay, replayed?.isAlike ?? false, lines);
    const baselines = baseline ? [writeMigration(migrations.folder, baseline)] : [];
    if (planned.steps.length > 0)
      return { path: this.write(rehearsal.draft), baselines, lines, isRehearsed, isObstructed: warnings.isObstructed };

    // This database has the changes already, and only those that are built from the migrations lack them.
    const isPulledFrom = await migrations.isPulledFrom(database.client);
    const draft = { ...rehearsal.draft, baseline: isPulledFrom ? [] : undefined };
    const path = this.write(draft);
    if (!isPulledFrom) await migrations.markApplied(database.client, draft.name);
    const losses = isPulledFrom ? [] : (await warningsFor(replayed?.steps ?? [], undefined)).lines;
    return { ...NOTHING, baselines: [...baselines, path], lines: [...lines, ...losses], isRehearsed };
  }

  private async structure(name: string): Promise<MigrationDraft> {
    const { client, schemas, migrations } = this.database;
    return firstBaseline(name, await dump(client, schemas, migrations.table));
  }

  private rehearsalOf({ steps: own, left }: Planned, steps: readonly MigrationStep[], namesTaken = 0): Rehearsal {
    const label = own.length > 0 ? this.options.label : (this.options.label ?? 'baseline');
    const name = migrationName(this.snapshots.nextName(namesTaken), label);
    return { draft: { name, ...scriptFrom(steps) }, steps, left };
  }

  /**
   * Rehearses on the replay, and on a copy of the database's structure if that has more, such as views made by hand.
   * Gives false if neither could be had.
   */
  private async prove(
    rehearsal: Rehearsal,
    replay: ScratchDatabase | BuildFailure,
    isAlike: boolean,
    lines: string[],
  ): Promise<boolean> {
    const found = replay instanceof BuildFailure ? undefined : await rehearse(replay, this.database, rehearsal);
    const fault = found?.lacksObject ? found : undefined;
    if (!fault) this.assertSound(found, lines);
    if (!fault && isAlike) return true;

    const copy = await this.scratch.build([fileOf(await this.structure('its structure'))]);
    const hadReplay = !(replay instanceof BuildFailure) && !fault;
    const draft = hadReplay ? { ...rehearsal.draft, down: [] } : rehearsal.draft;
    if (!(copy instanceof BuildFailure))
      this.assertSound(await rehearse(copy, this.database, { ...rehearsal, draft }), lines);
    if (hadReplay) return true;
    const reason =
      replay instanceof BuildFailure ? replay.reason : `after the earlier migrations alone, this one ${fault?.text}`;
    lines.push(
      copy instanceof BuildFailure
        ? `The migration could not be rehearsed, so read it with care: ${replay instanceof BuildFailure ? reason : copy.reason}`
        : `Warning: the migration was rehearsed only on a copy of this database's structure, since the history does not build it: ${reason}`,
    );
    return !(copy instanceof BuildFailure);
  }

  /** A migration whose only fault is in its undoing is still worth having. */
  private assertSound(fault: Fault | undefined, lines: string[]): void {
    if (fault?.isInUndoing)
      lines.push(`Warning: edit its down() before you rely on that, since the migration ${fault.text}`);
    else if (fault)
      throw new SetupError(
        [`Nothing was written, since in its rehearsal the migration ${fault.text}`, ...lines].join('\n'),
      );
  }

  private write(draft: MigrationDraft): string {
    const path = writeMigration(this.database.migrations.folder, draft);
    this.snapshots.store(draft.name, nextSnapshot(this.database));
    return path;
  }
}
