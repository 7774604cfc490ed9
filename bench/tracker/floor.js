// node:http and one hand-written, prepared statement for each workload, with no GraphQL. It verifies a token once.
import pg from 'pg';
import { serveFloor } from '../servers/listen.js';
import { personIn } from './tokens.js';

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL, options: '-c jit=off' });

const MINE = 'select p.id from project p join membership m using (organisation_id) where m.person_id = $1';
const SQL = {
  ticket: `select t.title, t.status, t.priority, p.name from ticket t join project p on p.id = t.project_id
    join membership m using (organisation_id) where m.person_id = $1 and t.id = $2`,
  comments: `select t.title, t.body, (select coalesce(json_agg(c), '[]') from (
      select c.body, json_build_object('name', a.name) as author from comment c join person a on a.id = c.author_id
      where c.ticket_id = t.id order by c.id limit 20) c) as nodes
    from ticket t where t.id = $2 and t.project_id in (${MINE})`,
  project: `select p.name, (select count(*)::int from ticket where project_id = p.id and priority = $3) as "totalCount",
      (select coalesce(json_agg(t), '[]') from (
        select t.id, t.title, t.status, json_build_object('totalCount', (select count(*) from comment where ticket_id = t.id)) as comments
        from ticket t where t.project_id = p.id and t.priority = $3 order by t.created_at desc, t.id desc limit 25) t) as nodes
    from project p join membership m using (organisation_id) where m.person_id = $1 and p.id = $2`,
  newest: `select t.id, t.title, t.status from (${MINE}) p, lateral (
    select * from ticket where project_id = p.id order by created_at desc, id desc limit 25) t
    order by t.created_at desc, t.id desc limit 25`,
  update: `update ticket set title = $3 where id = $2 and project_id in (${MINE}) returning id, title`,
  create: `insert into comment (ticket_id, author_id, body)
    select id, $1, $4 from ticket where id = $2 and $3::int = $1::int and project_id in (${MINE}) returning body`,
};
const ANSWERS = {
  ticket: ([{ name, ...ticket }]) => ({ ticket: { ...ticket, project: { name } } }),
  comments: ([{ nodes, ...ticket }]) => ({ ticket: { ...ticket, comments: { nodes } } }),
  project: ([{ name, ...tickets }]) => ({ project: { name, tickets } }),
  newest: (nodes) => ({ tickets: { nodes } }),
  update: ([ticket]) => ({ updateTicket: { ticket } }),
  create: ([comment]) => ({ createComment: { comment } }),
};

const people = new Map();

serveFloor(async ({ query: name, variables }, { authorization }) => {
  if (!people.has(authorization)) people.set(authorization, await personIn(authorization));
  const values = [people.get(authorization), ...Object.values(variables)];
  return ANSWERS[name]((await pool.query({ name, text: SQL[name], values })).rows);
});
