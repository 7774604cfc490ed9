import { createRequire } from 'node:module';
import type * as Swc from '@swc/core';
import { ORM_MAJOR } from '../orm/compat.js';

const DECORATOR_CALL = /@[\w.]+\(/;

/** jiti cannot compile a decorated property, so such a file first goes through SWC, set as MikroORM asks of tsc. */
export function withoutDecorators(source: string, filename: string | undefined, tsconfig: string | undefined): string {
  if (!DECORATOR_CALL.test(source)) return source;
  const { transformSync } = createRequire(import.meta.url)('@swc/core') as typeof Swc;
  const transform: Swc.TransformConfig = isStandard(source, tsconfig)
    ? { decoratorVersion: '2023-11' }
    : { legacyDecorator: true, decoratorMetadata: true, useDefineForClassFields: false };
  const parser = { syntax: 'typescript', decorators: true } as const;
  return transformSync(source, {
    filename,
    swcrc: false,
    jsc: { target: 'es2022', keepClassNames: true, parser, transform },
  }).code;
}

/** MikroORM 7 has both kinds of decorators. A file's import says which; failing that, a tsconfig that extends no other. */
function isStandard(source: string, tsconfig: string | undefined): boolean {
  const imported = /@mikro-orm\/decorators\/(es|legacy)/.exec(source)?.[1];
  if (imported || ORM_MAJOR < 7 || tsconfig === undefined) return imported === 'es';
  return !/"extends"|^[^/\n]*"experimentalDecorators"\s*:\s*true/m.test(tsconfig);
}
