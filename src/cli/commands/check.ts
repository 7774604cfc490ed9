import { findKeylessViews, findSecrets, findUnrelatedIds, inExpose, inTables } from '../../catalog/advice/advice.js';
import { withClient } from '../../database/driver/with-client.js';
import { findWrongTotals } from '../../features/totals/wrong-totals.js';
import { namesThatGaveWay } from '../../graphql/types/new-names.js';
import { findMissingIndexes, findUnmendable } from '../../migrate/drift.js';
import { findDifferences } from '../../migrate/entity-changes.js';
import { findInvalidIndexes } from '../../migrate/invalid-indexes.js';
import { Snapshots } from '../../migrate/schema/snapshots.js';
import { relationBehind } from '../../model/entities.js';
import type { Entity } from '../../model/model.js';
import { optionLine } from '../../model/naming/namespace.js';
import { unservedFeatures } from '../../orm/to-model/unsupported.js';
import { findConnectionRisks } from '../../project/connection-advice.js';
import type { Project } from '../../project/project.js';
import { findReadiness } from '../../project/readiness.js';
import { findWithoutStrict } from '../../project/without-strict.js';
import { addFunctions, catalogOf, closedEntities, schemaOf } from '../../server/application.js';
import { printReport } from '../print-report.js';

export async function check(project: Project, { all = false }: { all?: boolean } = {}): Promise<void> {
  const opened = await project.open();
  const { model, pulled } = opened.application;
  const catalog = await catalogOf(opened.application, { ...opened.options, functions: true });
  const migrations = pulled ? undefined : await project.migrations(opened);
  const pending = (await migrations?.pending()) ?? [];
  // A pending migration may be the one that makes a function.
  await addFunctions(
    opened.application,
    pending.length > 0 ? { ...opened.options, functions: Boolean(opened.options.functions) } : opened.options,
  );
  const doubtfulRules: string[] = [];
  const schema = schemaOf(opened.application, opened.options, (sentence) => doubtfulRules.push(sentence));
  const again =
    migrations && new Snapshots(migrations).isPulled
      ? '; if the database is right, run "ownside pull" or edit the entity instead'
      : '';
  const fix =
    pending.length > 0 ? 'run "ownside migrate up"' : `run "ownside migrate create", then "ownside migrate up"${again}`;
  const differences = migrations && pending.length === 0 ? await findDifferences(opened, migrations) : undefined;
  const mendable = [
    ...pending.map((name) => `The migration ${name} is not applied`),
    ...new Set(differences?.steps.map(({ says }) => says)),
  ];
  const drift =
    pulled || mendable.length > 0 ? mendable.map((sentence) => `${sentence}; ${fix}.`) : findUnmendable(model, catalog);
  // A migration may be about to supply what is lacking.
  const { missing = [], obstacles = [], unannounced = [] } = drift.length > 0 ? {} : await findReadiness(opened);
  drift.push(...missing);
  const { databaseUrl, directUrl = databaseUrl } = opened.options;
  const { wrong = [], unchecked = [] } = drift.length > 0 ? {} : await findWrongTotals(model, directUrl);
  const functions = pending.length > 0 ? undefined : model.functions;
  const closed = closedEntities(opened.application, opened.options);
  const place = pulled ? inTables : inExpose;
  const isView = ({ table }: Entity): boolean => {
    const behind = relationBehind(table);
    return !catalog.tables.some((it) => it.isTable && it.schema === behind?.schema && it.name === behind.name);
  };
  // What stops the application comes first, then what leaks, then what is missing, and last what is only slow or ugly.
  const sections = {
    Drift: drift,
    'Wrong totals': wrong,
    'Totals that were not checked': unchecked,
    'Served columns that look like secrets': findSecrets(model, ({ className }) => closed.includes(className), place),
    'Without strict, these access rules may allow more than they mean to': doubtfulRules,
    ...findWithoutStrict(opened, schema, place),
    'Not ready to serve': obstacles,
    'Invalid indexes': await withClient(opened.options.databaseUrl, findInvalidIndexes),
    'Writes that live queries do not hear': unannounced,
    Connections: await findConnectionRisks(opened.options),
    'Columns in no entity': differences?.strays ?? [],
    'Closed to everyone': model.entities
      .filter(({ className }) => closed.includes(className))
      .map((it) => `${it.className} has no access rule; give it one with ${place(it, '{ access: { read: true } }')}.`),
    'Functions closed to everyone': (functions?.served ?? [])
      .filter(({ access }) => access === false)
      .map(
        ({ signature }) =>
          `${signature} has no access rule; give it one with functions: { ${JSON.stringify(signature)}: { access: true } }.`,
      ),
    Conventions: pulled?.suggestion ? [pulled.suggestion] : [],
    'Skipped or renamed': pulled?.notes ?? unservedFeatures([...model.metadata.values()]),
    'Columns named like a foreign key, with no relation': findUnrelatedIds(model, place),
    'Functions that are not served': functions?.notes ?? [],
    'Views without a key': findKeylessViews(model, isView, place),
    'Foreign keys without an index': findMissingIndexes(model, catalog),
    'Name clashes': model.clashes.map(
      ({ message, option }) =>
        `${message}; choose its name with ${optionLine(option)}${pulled ? ', after "ownside pull" or under "tables" in the configuration' : ''}.`,
    ),
    'Generated names that gave way': namesThatGaveWay(schema),
  };
  const report = printReport(sections, all);
  console.log(report || 'No problems found.');
  if (report && !pulled && drift.length === 0) console.log('The database has all that the entities describe.');
  if (drift.length + wrong.length > 0) process.exitCode = 1;
}
