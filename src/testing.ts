export { startTestApp, type TestApp, type TestAppOptions } from './project/test-app.js';
