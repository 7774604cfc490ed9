import type { DocumentNode } from 'graphql';
import { messageOf } from '../../model/errors.js';
import type { Documents } from './documents.js';

/** A fault in the application's own document is not the client's mistake, so the fault is logged and masked. */
export function innerDocument(documents: Documents, source: string | DocumentNode): DocumentNode {
  try {
    const document = typeof source === 'string' ? documents.parse(source) : source;
    const [fault] = documents.validate(document);
    if (fault) throw fault;
    return document;
  } catch (cause) {
    throw new Error(`The document given to ctx.execute is not valid: ${messageOf(cause)}`);
  }
}
