import { createRequire } from 'node:module';
import type * as Swc from '@swc/core';

const DECORATOR_CALL = /@[\w.]+\(/;

/** jiti cannot compile a decorated property, so such a file first goes through SWC, set as MikroORM asks of tsc. */
export function withoutDecorators(source: string, filename: string | undefined): string {
  if (!DECORATOR_CALL.test(source)) return source;
  const { transformSync } = createRequire(import.meta.url)('@swc/core') as typeof Swc;
  const transform: Swc.TransformConfig = source.includes('@mikro-orm/decorators/es')
    ? { decoratorVersion: '2023-11' }
    : { legacyDecorator: true, decoratorMetadata: true, useDefineForClassFields: false };
  const parser = { syntax: 'typescript', decorators: true } as const;
  return transformSync(source, {
    filename,
    swcrc: false,
    jsc: { target: 'es2022', keepClassNames: true, parser, transform },
  }).code;
}
