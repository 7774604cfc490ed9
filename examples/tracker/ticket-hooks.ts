// These run on every write of a ticket: generated, through ctx.em, or in a job.
import type { EventArgs, EventSubscriber, InferEntity } from '@mikro-orm/core';
import { contextOf } from 'ownside';
import { AuditEntry, Ticket } from './schema/tickets.js';

type Event = EventArgs<InferEntity<typeof Ticket>>;

function audit({ em, entity: ticket }: Event, action: string): void {
  const sub = contextOf(em).viewer?.sub;
  const actor = sub ? Number(sub) : null;
  em.create(AuditEntry, { project: ticket.project, ticketNumber: ticket.number, action, actor }, { partial: true });
}

export const ticketHooks: EventSubscriber<InferEntity<typeof Ticket>> = {
  getSubscribedEntities: () => [Ticket],

  // The UPDATE locks the project, so two tickets never get one number.
  async beforeCreate({ em, entity: ticket }) {
    const next = 'update project set last_number = last_number + 1 where id = ? returning last_number as number';
    const [{ number }] = await contextOf(em).em.execute(next, [ticket.project.id]);
    ticket.number = number;
  },

  afterCreate: (event) => audit(event, 'created'),

  afterUpdate(event) {
    const changed = Object.keys(event.changeSet?.payload ?? {}).filter((name) => name !== 'updatedAt');
    const removal = event.entity.deletedAt ? 'deleted' : 'restored';
    audit(event, changed.includes('deletedAt') ? removal : `changed ${changed.join(', ')}`);
  },
};
