/** The baseline for start-up. */
import { render, Text } from 'ink';
import { createElement } from 'react';

render(createElement(Text, undefined, 'ready'));
