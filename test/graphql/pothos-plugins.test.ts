import SchemaBuilder, { BasePlugin } from '@pothos/core';
import { printSchema } from 'graphql';
import { expect, test } from 'vitest';
import { loadApplication, schemaOf } from '../../src/server/application.js';
import { afterFile } from '../support/app.js';
import { helpDesk } from '../support/help-desk.js';

test('a Pothos plugin sees the generated input fields, and the schema is the same as without one', async () => {
  const seen = new Set();
  class Watcher extends BasePlugin {
    onInputFieldConfig(field) {
      seen.add(`${field.parentType}.${field.name}`);
      return field;
    }
  }
  SchemaBuilder.registerPlugin('watcher', Watcher);
  const application = await loadApplication({ entities: helpDesk() });
  afterFile(() => application.orm.close());
  const [plain, watched] = [{}, { pothos: { plugins: ['watcher'] } }].map((it) =>
    printSchema(schemaOf(application, it)),
  );
  expect(watched).toBe(plain);
  expect([...seen]).toEqual(expect.arrayContaining(['TicketFilter.title', 'TicketGroupBy.state']));
});
