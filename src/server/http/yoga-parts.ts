import type { GraphQLSchema } from 'graphql';
import type { YogaServerInstance } from 'graphql-yoga';
import type { Logger } from 'pino';
import type { Database } from '../../database/database.js';
import type { Limits } from '../../model/limits.js';
import type { Documents } from '../documents/documents.js';
import type { Requests } from './requests.js';

export type Yoga = YogaServerInstance<object, object>;

export interface YogaParts {
  schema: GraphQLSchema;
  documents: Documents;
  requests: Requests;
  database: Database;
  limits: Limits;
  logger: Logger;
}
