import { FitAddon } from "@xterm/addon-fit";
import { Terminal } from "@xterm/xterm";
import "@xterm/xterm/css/xterm.css";
import { terminalSize, type TerminalSize } from "../../../shared/contracts/terminal-wire.ts";

/** The operating system commands for links and for the clipboard. */
const REFUSED_COMMANDS = [8, 52];
const LARGEST = terminalSize.shape.cols.maxValue ?? Infinity;

export type Screen = Readonly<{ terminal: Terminal; size: () => TerminalSize; dispose: () => void }>;

/** A terminal that fills `host`. It is dark in both themes, as programs choose their colours for that. */
export function openScreen(host: HTMLElement): Screen {
  const { fontFamily, backgroundColor, color } = getComputedStyle(host);
  const terminal = new Terminal({
    fontFamily,
    fontSize: 13,
    scrollback: 5000,
    cursorBlink: true,
    theme: { background: backgroundColor, foreground: color, cursor: color },
  });
  // A device's output must not reach beyond the screen.
  for (const command of REFUSED_COMMANDS) terminal.parser.registerOscHandler(command, () => true);
  // Tab belongs to the shell, so the keyboard needs another way out.
  terminal.attachCustomKeyEventHandler((event) => !(event.key === "Tab" && event.shiftKey));

  const fit = new FitAddon();
  terminal.loadAddon(fit);
  terminal.open(host);
  fit.fit();
  const observer = new ResizeObserver(() => fit.fit());
  observer.observe(host);
  return {
    terminal,
    size: () => ({ cols: Math.min(terminal.cols, LARGEST), rows: Math.min(terminal.rows, LARGEST) }),
    dispose() {
      observer.disconnect();
      terminal.dispose();
    },
  };
}
