import { defineConfig } from 'ownside';
import { ticketHooks } from './ticket-hooks.js';
import { auth } from './tokens.js';

export default defineConfig({ strict: true, auth, orm: { subscribers: [ticketHooks] } });
