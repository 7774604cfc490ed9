import { defineConfig } from 'ownside';
import { ticketHooks } from './ticket-hooks.js';
import { auth } from './tokens.js';

export default defineConfig({ auth, orm: { subscribers: [ticketHooks] } });
