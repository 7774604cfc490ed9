// The manual's links and names. Its examples are run by e2e/manual.test.ts.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { DEFAULT_LIMITS } from '../src/model/limits.js';
import { ROOT } from './support/command.js';
import { PAGES, read } from './support/manual.js';

test.each(PAGES)('%s has no broken link', (page) => {
  const isBroken = (link) => {
    const [path, anchor] = link.split('#');
    const target = path ? join(dirname(page), path) : page;
    if (!existsSync(join(ROOT, target))) return true;
    const headings = anchor && read(target).match(/(?<=^#+ ).*/gm);
    return (
      anchor &&
      !headings.some(
        (it) =>
          it
            .toLowerCase()
            .replace(/[^\w -]/g, '')
            .replaceAll(' ', '-') === anchor,
      )
    );
  };
  expect(
    read(page)
      .match(/(?<=\]\()(?!https:)[^)]+/g)
      ?.filter(isBroken) ?? [],
  ).toEqual([]);
});

test('the manual names every flag, option and error code, and gives each limit its default', () => {
  const manual = PAGES.map(read).join('');
  const types = read('test/surface/types.txt');
  const declared = (pattern, name) => [...types.matchAll(pattern)].flatMap(([text]) => text.match(name) ?? []);
  const options = declared(
    /^interface (\w*Options|OwnsideConfig)\b.*?^\}/gms,
    /(?<=^ {4}(readonly )?)\w+(?=\??[:(])/gm,
  );
  const codes = declared(/^type ErrorCode.*/gm, /[A-Z_]{5,}/g);
  const flags = read('test/surface/commands.txt').match(/--[\w-]+/g);
  expect(Math.min(options.length, codes.length, flags.length)).toBeGreaterThan(10);
  const quoted = new Set(manual.match(/```.*?```|`[^`]+`/gs).flatMap((code) => code.match(/[\w-]+/g) ?? []));
  expect([...options, ...codes, ...flags].filter((name) => !quoted.has(name))).toEqual([]);

  const rows = read('docs/errors-and-limits.md').matchAll(/^\| (`[a-z].*?) \| (.*?) \|/gm);
  const numberOf = (text) => Number.parseInt(text.replaceAll(',', ''), 10) * (text.endsWith('MB') ? 2 ** 20 : 1);
  const defaults = [...rows].flatMap(([, names, values]) =>
    names.match(/\w+/g).map((name, index) => [name, numberOf(values.split(', ')[index])]),
  );
  expect(Object.fromEntries(defaults)).toEqual(DEFAULT_LIMITS);
});
