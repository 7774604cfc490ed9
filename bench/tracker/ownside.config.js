// The tracker's entities are read from its tables. A ticket's rule is three relations deep, and a comment's four.
import { AUTH } from './tokens.js';

const me = (viewer) => ({ id: { eq: viewer.sub } });
const organisation = (viewer) => ({ memberships: { some: { person: me(viewer) } } });
const inOrganisation = (viewer) => ({ organisation: organisation(viewer) });
const ticket = (viewer) => ({ project: inOrganisation(viewer) });
const comment = (viewer) => ({ ticket: ticket(viewer) });

export default {
  auth: AUTH,
  tables: {
    organisation: { access: { read: organisation } },
    membership: { access: { read: inOrganisation } },
    person: { access: { read: (viewer) => ({ memberships: { some: inOrganisation(viewer) } }) } },
    project: { access: { read: inOrganisation } },
    ticket: { access: { read: ticket, update: ticket } },
    comment: { access: { read: comment, create: (viewer) => ({ ...comment(viewer), author: me(viewer) }) } },
  },
};
