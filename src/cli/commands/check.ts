import { readCatalog } from '../../catalog/read-catalog.js';
import { withClient } from '../../database/with-client.js';
import { namesThatGaveWay } from '../../graphql/types/new-names.js';
import { findDrift, findMissingIndexes } from '../../migrate/drift.js';
import { entityChanges } from '../../migrate/entity-changes.js';
import { Snapshots } from '../../migrate/snapshots.js';
import { optionLine } from '../../model/namespace.js';
import { unservedFeatures } from '../../orm/unsupported.js';
import type { Project } from '../../project/project.js';
import { closedEntities, schemaOf } from '../../server/application.js';

export async function check(project: Project): Promise<void> {
  const opened = await project.open();
  const { model, pulled } = opened.application;
  const schema = schemaOf(opened.application, opened.options);
  const catalog = await withClient(opened.options.databaseUrl, readCatalog);
  const migrations = pulled ? undefined : await project.migrations(opened);
  const pending = (await migrations?.pending()) ?? [];
  const again =
    migrations && new Snapshots(migrations).isPulled
      ? '; if the database is right, run "ownside pull" or edit the entity instead'
      : '';
  const fix =
    pending.length > 0 ? 'run "ownside migrate up"' : `run "ownside migrate create", then "ownside migrate up"${again}`;
  const drift = [
    ...pending.map((name) => `The migration ${name} is not applied`),
    ...(pulled ? [] : findDrift(model, catalog)),
  ];
  // The ORM's comparison sees more, but may take two spellings of one expression for a change, so it fails nothing.
  const changes = migrations && drift.length === 0 ? (await entityChanges(opened, migrations)).up : [];
  const sections = {
    Drift: drift.map((sentence) => `${sentence}; ${fix}.`),
    'Defaults and constraints that differ': changes
      .filter((sql) => /\b(set default|add constraint|add value)\b/.test(sql))
      .map((sql) => `${sql} To apply it, ${fix}.`),
    'Closed to everyone': closedEntities(opened.application, opened.options).map(
      (name) => `${name} has no access rule; give it one with expose(${name}, { access: { read: true } }).`,
    ),
    'Foreign keys without an index': findMissingIndexes(model, catalog),
    'Name clashes': model.clashes.map(
      ({ message, option }) =>
        `${message}; choose its name with ${optionLine(option)}${pulled ? ', after "ownside pull" or under "tables" in the configuration' : ''}.`,
    ),
    'Generated names that gave way': namesThatGaveWay(schema),
    'Skipped or renamed': pulled?.notes ?? unservedFeatures([...model.metadata.values()]),
  };
  const found = Object.entries(sections).filter(([, lines]) => lines.length > 0);
  for (const [title, lines] of found) console.log(`${title}:\n${lines.map((line) => `  ${line}\n`).join('')}`);
  if (found.length === 0) console.log('No problems found.');
  else if (!pulled && drift.length === 0)
    console.log('The entities and the database have the same tables and columns.');
  if (drift.length > 0) process.exitCode = 1;
}
