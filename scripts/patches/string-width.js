/* global require */
/* eslint-disable @typescript-eslint/no-require-imports */
/** Loading string-width takes over 40 ms of each start, so it waits for the first text that is not ASCII. */
export default (text, options) =>
  typeof text === 'string' && /^[ -~]*$/.test(text)
    ? text.length
    : require('../../node_modules/string-width/index.js').default(text, options);
