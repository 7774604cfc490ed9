import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, scratch } from './support/command.js';

const { exec, ownside } = scratch();
const inTracker = { cwd: join(ROOT, 'examples/tracker') };

test('the tracker compiles with its generated types, and its own tests pass', async () => {
  await ownside('types', inTracker);
  await exec([join(ROOT, 'node_modules/.bin/tsc')], inTracker);
  expect(await ownside('test --test-reporter=tap', inTracker)).toMatch(/^# pass [1-9]\d*\n# fail 0$/m);
}, 180_000);
