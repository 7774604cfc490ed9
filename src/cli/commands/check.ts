import { findDrift, findMissingIndexes } from '../../catalog/drift.js';
import { readCatalog } from '../../catalog/read-catalog.js';
import { withClient } from '../../database/with-client.js';
import { optionLine } from '../../model/namespace.js';
import { schemaOf } from '../../server/application.js';
import type { Project } from '../project.js';
import { isPulled } from '../snapshots.js';

export async function check(project: Project): Promise<void> {
  const opened = await project.open();
  const { model, pulled } = opened.application;
  schemaOf(opened.application, opened.options);
  const catalog = await withClient(opened.options.databaseUrl, readCatalog);
  const pending = pulled ? [] : await (await project.migrations(opened)).pending();
  const again = isPulled(project.root) ? '; if the database is right, run "ownside pull"' : '';
  const fix =
    pending.length > 0 ? 'run "ownside migrate up"' : `run "ownside migrate create", then "ownside migrate up"${again}`;
  const drift = [
    ...pending.map((name) => `The migration ${name} is not applied`),
    ...(pulled ? [] : findDrift(model, catalog)),
  ];
  const sections = {
    Drift: drift.map((sentence) => `${sentence}; ${fix}.`),
    'Foreign keys without an index': findMissingIndexes(model, catalog),
    'Name clashes': model.clashes.map(
      ({ message, option }) =>
        `${message}; choose its name with ${optionLine(option)}${pulled ? ', after "ownside pull" or under "tables" in the configuration' : ''}.`,
    ),
    'Skipped or renamed': pulled?.notes ?? [],
  };
  const found = Object.entries(sections).filter(([, lines]) => lines.length > 0);
  for (const [title, lines] of found) console.log(`${title}:\n${lines.map((line) => `  ${line}\n`).join('')}`);
  if (found.length === 0) console.log('No problems found.');
  if (drift.length > 0) process.exitCode = 1;
}
