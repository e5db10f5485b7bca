import { expect, test } from "vitest";
import { forShell } from "./for-shell.js";

const ENV = { PORT: "1", PORTAL: "2", MY_DB_HOST: "::1", MY_DB_PORT: "3" };

test("$PORT is put in cmd's words, and only there", () => {
  const command = `serve --port $PORT --url :\${PORT}/ --to $PORTAL`;
  expect(forShell(command, "win32", ENV)).toBe("serve --port %PORT% --url :%PORT%/ --to $PORTAL");
  expect(forShell(command, "darwin", ENV)).toBe(command);
});

test("so is a proxy's address, but not a variable that is left to another shell", () => {
  expect(forShell(`serve \${MY_DB_HOST}:$MY_DB_PORT $OTHER_PORT`, "win32", ENV)).toBe(
    "serve %MY_DB_HOST%:%MY_DB_PORT% $OTHER_PORT",
  );
});
