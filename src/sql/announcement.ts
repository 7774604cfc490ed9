import { CHANGES_CHANNEL } from '../database/change-listener.js';
import type { Table } from '../model/model.js';
import { tableName } from '../model/quote.js';
import type { Sql } from './statement.js';

const MAX_PAYLOAD_BYTES = 7999;

export function announcement(tables: readonly string[]): Sql {
  const payload = JSON.stringify(tables);
  return {
    text: 'select pg_notify($1, $2)',
    params: [CHANGES_CHANNEL, Buffer.byteLength(payload) > MAX_PAYLOAD_BYTES ? '' : payload],
  };
}

/** Triggers that announce every write to some tables, whoever makes it. */
export function changeTriggers(tables: readonly Table[]): { up: string[]; down: string[] } {
  const announce = `create or replace function ownside_announce() returns trigger language plpgsql as $$
      begin perform pg_notify('${CHANGES_CHANNEL}', json_build_array(tg_table_name)::text); return null; end $$;`;
  const trigger = (table: Table): string =>
    `create or replace trigger ownside_announce after insert or update or delete or truncate on ${tableName(table)} execute function ownside_announce();`;
  return { up: [announce, ...tables.map(trigger)], down: ['drop function if exists ownside_announce() cascade;'] };
}
