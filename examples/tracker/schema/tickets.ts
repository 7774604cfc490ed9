import { defineEntity } from '@mikro-orm/core';
import { expose, type Viewer } from 'ownside';
import { asAdmin, asMember, me, Organisation, User } from './people.js';

const p = defineEntity.properties;

export const Project = defineEntity({
  name: 'Project',
  properties: {
    id: p.integer().primary(),
    organisation: () => p.manyToOne(Organisation).deleteRule('cascade').updateRule('cascade'),
    name: p.string().length(100),
    lastNumber: p.integer().default(0).comment("The newest ticket's number."),
  },
});

export const Ticket = defineEntity({
  name: 'Ticket',
  uniques: [{ properties: ['project', 'number'] }],
  properties: {
    id: p.integer().primary(),
    project: () => p.manyToOne(Project).deleteRule('cascade').updateRule('cascade'),
    number: p.integer(),
    title: p.string().length(200),
    body: p.text().nullable(),
    status: p.enum(['open', 'closed']).nativeEnumName('status').default('open'),
    minutesSpent: p.integer().default(0).comment('Add to it with `increment`.'),
    reporter: () => p.manyToOne(User).updateRule('cascade'),
    updatedAt: p
      .datetime()
      .defaultRaw('now()')
      .onUpdate(() => new Date()),
    deletedAt: p.datetime().nullable(),
  },
});

export const Label = defineEntity({
  name: 'Label',
  uniques: [{ properties: ['project', 'name'] }],
  properties: {
    id: p.integer().primary(),
    project: () => p.manyToOne(Project).deleteRule('cascade').updateRule('cascade'),
    name: p.string().length(40),
  },
});

export const TicketLabel = defineEntity({
  name: 'TicketLabel',
  properties: {
    ticket: () => p.manyToOne(Ticket).primary().deleteRule('cascade').updateRule('cascade'),
    label: () => p.manyToOne(Label).primary().deleteRule('cascade').updateRule('cascade'),
  },
});

export const Comment = defineEntity({
  name: 'Comment',
  properties: {
    id: p.integer().primary(),
    ticket: () => p.manyToOne(Ticket).deleteRule('cascade').updateRule('cascade'),
    author: () => p.manyToOne(User).updateRule('cascade'),
    text: p.text(),
  },
});

/** Its key allows each person one vote for a ticket. */
export const Vote = defineEntity({
  name: 'Vote',
  properties: {
    ticket: () => p.manyToOne(Ticket).primary().deleteRule('cascade').updateRule('cascade'),
    voter: () => p.manyToOne(User).primary().deleteRule('cascade').updateRule('cascade'),
  },
});

/** It names its ticket by number, and so outlives the ticket's delete. */
export const AuditEntry = defineEntity({
  name: 'AuditEntry',
  properties: {
    id: p.integer().primary(),
    project: () => p.manyToOne(Project).deleteRule('cascade').updateRule('cascade'),
    ticketNumber: p.integer(),
    action: p.string().length(200),
    actor: () => p.manyToOne(User).nullable().deleteRule('set null').updateRule('cascade'),
    at: p.datetime().defaultRaw('now()'),
  },
});

const inProject = (viewer: Viewer) => ({ project: asMember(viewer) });
const overProject = (viewer: Viewer) => ({ project: asAdmin(viewer) });
const onTicket = (viewer: Viewer) => ({ ticket: inProject(viewer) });
const ownComment = (viewer: Viewer) => ({ ...onTicket(viewer), author: me(viewer) });
const theViewer = { preset: { create: (viewer: Viewer) => viewer.sub } };
const fixed = { createOnly: true };

export const exposed = [
  expose(Project, {
    access: { read: asMember, create: asAdmin, update: asAdmin, delete: asAdmin },
    fields: { lastNumber: { readOnly: true } },
    relations: { organisation: fixed },
  }),
  expose(Ticket, {
    access: {
      read: inProject,
      create: inProject,
      update: inProject,
      delete: [overProject, (viewer) => ({ ...inProject(viewer), reporter: me(viewer) })],
    },
    fields: { number: { readOnly: true, optional: true }, updatedAt: { readOnly: true } },
    relations: { project: fixed, reporter: { ...theViewer, inverse: 'reportedTickets' } },
    softDelete: 'deletedAt',
    search: { fields: ['title', 'body'], language: 'english' },
    rules: {
      ownLabels: {
        lists: ['labels'],
        async check(ticket, ctx) {
          const where = { label: { project: { id: { ne: ticket.project } } } };
          const foreign = await ctx.inverse(TicketLabel, 'ticket').count(ticket, { where });
          return foreign === 0 || "A ticket takes only its own project's labels.";
        },
      },
    },
  }),
  expose(Label, {
    access: { read: inProject, create: inProject, update: overProject, delete: overProject },
    relations: { project: fixed },
  }),
  expose(TicketLabel, { access: { read: onTicket, create: onTicket, delete: onTicket } }),
  expose(Comment, {
    access: { read: onTicket, create: onTicket, update: ownComment, delete: ownComment },
    relations: { ticket: fixed, author: theViewer },
  }),
  expose(Vote, {
    access: { read: onTicket, create: onTicket, delete: (viewer) => ({ voter: me(viewer) }) },
    relations: { voter: theViewer, ticket: { shortcut: 'votedTickets' } },
  }),
  expose(AuditEntry, { readOnly: true, access: { read: overProject } }),
];
