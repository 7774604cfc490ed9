// A model with every kind of list, and something for each operator and each kind of group.
import { defineEntity } from '@mikro-orm/core';
import { expose } from '../../src/index.js';
import { entity, p } from './app.js';

export const Desk = entity('Desk', { name: p.string().nullable() });
export const Agent = entity('Agent', {
  name: p.string(),
  desk: () => p.manyToOne(Desk).nullable().deleteRule('set null'),
});
export const Ticket = entity('Ticket', {
  title: p.string(),
  body: p.text().nullable(),
  state: p.enum(['open', 'closed']).nullable(),
  points: p.integer().nullable(),
  meta: p.json().nullable(),
  openedAt: p.datetime().nullable(),
  dueOn: p.date().nullable(),
  desk: () => p.manyToOne(Desk).nullable().deleteRule('set null'),
  assignee: () => p.manyToOne(Agent).nullable().deleteRule('set null'),
});
export const Label = entity('Label');
export const TicketLabel = defineEntity({
  name: 'TicketLabel',
  properties: {
    ticket: () => p.manyToOne(Ticket).primary().deleteRule('cascade'),
    label: () => p.manyToOne(Label).primary().deleteRule('cascade'),
  },
});
export const Reply = entity('Reply', { ticket: () => p.manyToOne(Ticket).deleteRule('cascade'), body: p.text() });

/** The entities, each with its options from `more`. */
export const helpDesk = (more = {}) =>
  Object.entries({ Desk, Agent, Ticket, Label, TicketLabel, Reply }).map(([name, it]) =>
    expose(it, { ...(it === Ticket && { search: { fields: ['title', 'body'] } }), ...more[name] }),
  );

// Desk 3 and label 3 have no tickets. The times are around midnight and both changes of the clocks in Oslo.
export const HELP_DESK_ROWS = `
  insert into desk (name) values ('a'), (null), ('b'), ('a');
  insert into agent (name, desk_id) values ('n3', 1), ('n1', 2), ('b', null), ('a', 1);
  insert into ticket (title, body, state, points, meta, opened_at, due_on, desk_id, assignee_id) select
    (array['Printer jams', 'n1 paper', 'The printers are printing n3', 'b', 'n1 n3 n1'])[1 + i % 5],
    (array['out of paper', null, 'printer, printer', 'n1', '', 'paper jam in a printer', 'n3 b'])[1 + i % 7],
    (array['open', 'closed', null])[1 + i % 3], nullif(i * 7 % 4, 0),
    (array['{"a": 1}', '{"a": 2, "b": {"a": 2}}', '{"a": "a"}', '{"a": null}', '{"a": true, "b": [1, 10]}', '["a"]', '{"a": 10}', '2', null])[1 + i % 9]::jsonb,
    (array['2024-03-30 22:59:59.999999Z', '2024-03-30 23:00Z', '2024-03-31 00:59Z', '2024-03-31 01:00Z', '2024-03-31 22:00Z', '2024-10-27 00:30Z',
      '2024-10-27 01:30Z', '2024-10-27 22:30Z', '2024-10-27 23:00Z', '2024-12-31 23:30Z', null])[1 + i % 11]::timestamptz,
    date '2024-03-29' + nullif(i % 6, 5), (array[1, 2, 4, null])[1 + i * i % 7 % 4], nullif(i * 3 % 13 % 5, 0)
  from generate_series(1, 40) i;
  insert into label select generate_series(1, 3);
  insert into ticket_label (ticket_id, label_id) select t.id, l.id from ticket t, label l where t.id % (l.id + 1) = 0 and l.id < 3;
  insert into reply (ticket_id, body) select t.id, 'n' || n from ticket t, generate_series(1, t.id % 4) n`;
