import { defineConfig } from 'ownside';

export default defineConfig({ strict: true });
