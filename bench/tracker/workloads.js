// Each signed-in workload as each server spells it. `variables` gives a person's nth request, on their own rows.
import { range } from '../support.js';
import { tokenOf } from './tokens.js';

const ticketOf = (person, n) => person + 200 * ((n * 37 + person) % 1000);
const projectOf = (person, n) => person + 200 * (n % 5);
const NEWEST = { ownside: '[{ createdAt: DESC }, { id: DESC }]', postgraphile: '[CREATED_AT_DESC, ROW_ID_DESC]' };

export const SIGNED_IN = {
  'a ticket and its project': {
    variables: (person, n) => ({ id: ticketOf(person, n) }),
    ownside: 'query ($id: ID!) { ticket(id: $id) { title status priority project { name } } }',
    postgraphile: `query ($id: Int!) {
      ticket: ticketByRowId(rowId: $id) { title status priority project: projectByProjectId { name } } }`,
    floor: 'ticket',
  },
  'a ticket, its comments and their authors': {
    variables: (person, n) => ({ id: ticketOf(person, n) }),
    ownside:
      'query ($id: ID!) { ticket(id: $id) { title body comments(first: 20) { nodes { body author { name } } } } }',
    postgraphile: `query ($id: Int!) { ticket: ticketByRowId(rowId: $id) { title body
      comments: commentsByTicketId(first: 20) { nodes { body author: personByAuthorId { name } } } } }`,
    floor: 'comments',
  },
  "a project's newest 25 tickets, with counts": {
    variables: (person, n) => ({ id: projectOf(person, n), priority: n % 4 }),
    ownside: `query ($id: ID!, $priority: Int!) { project(id: $id) { name
      tickets(first: 25, where: { priority: { eq: $priority } }, orderBy: ${NEWEST.ownside}) {
        totalCount nodes { id title status comments { totalCount } } } } }`,
    postgraphile: `query ($id: Int!, $priority: Int!) { project: projectByRowId(rowId: $id) { name
      tickets: ticketsByProjectId(first: 25, condition: { priority: $priority }, orderBy: ${NEWEST.postgraphile}) {
        totalCount nodes { id: rowId title status comments: commentsByTicketId { totalCount } } } } }`,
    floor: 'project',
  },
  'the newest 25 tickets that the viewer may see': {
    variables: () => ({}),
    ownside: `{ tickets(first: 25, orderBy: ${NEWEST.ownside}) { nodes { id title status } } }`,
    postgraphile: `{ tickets: allTickets(first: 25, orderBy: ${NEWEST.postgraphile}) { nodes { id: rowId title status } } }`,
    floor: 'newest',
  },
  // Every request changes its row, since an update that changes nothing is cheaper. wrk puts a counter at each @@.
  'update a title': {
    variables: (person, n) => ({ id: ticketOf(person, n), title: 'Renamed @@' }),
    ownside: `mutation ($id: ID!, $title: String!) {
      updateTicket(id: $id, input: { title: $title }) { ticket { id title } } }`,
    postgraphile: `mutation ($id: Int!, $title: String!) {
      updateTicket: updateTicketByRowId(input: { rowId: $id, ticketPatch: { title: $title } }) { ticket { id: rowId title } } }`,
    floor: 'update',
  },
  'create a comment, connecting its ticket and author': {
    variables: (person, n) => ({ ticket: ticketOf(person, n), author: person, body: 'Noted @@' }),
    ownside: `mutation ($ticket: ID!, $author: ID!, $body: String!) {
      createComment(input: { body: $body, ticket: { connect: { id: $ticket } }, author: { connect: { id: $author } } }) {
        comment { body } } }`,
    postgraphile: `mutation ($ticket: Int!, $author: Int!, $body: String!) {
      createComment(input: { comment: { body: $body, ticketId: $ticket, authorId: $author } }) { comment { body } } }`,
    floor: 'create',
  },
};

const tokens = await Promise.all(range(200).map(tokenOf));

/** 4,000 requests of one workload to one server: 20 from each of 200 people, who take turns. */
export function requestsOf(workload, server) {
  return range(20).flatMap((n) =>
    tokens.map((token, index) => ({
      token,
      body: { query: workload[server], variables: workload.variables(index + 1, n) },
    })),
  );
}
