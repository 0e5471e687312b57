import { Download } from "lucide-react";
import type { ReactNode } from "react";
import { Button } from "../../kit/button.tsx";
import { saveAs } from "../../kit/download.ts";
import { Notice } from "../../kit/states.tsx";

export function RecoveryCodes({
  codes,
  onDone,
}: Readonly<{ codes: readonly string[]; onDone: () => void }>): ReactNode {
  const save = (): void =>
    saveAs("rookery-recovery-codes.txt", new Blob([`${codes.join("\n")}\n`], { type: "text/plain" }));
  return (
    <>
      <div className="form-body">
        <Notice tone="warning">
          Save these recovery codes now. They are never shown again. Each stands in once for a code of your
          app.
        </Notice>
        <ul className="recovery-codes" aria-label="Recovery codes">
          {codes.map((code) => (
            <li key={code}>
              <code>{code}</code>
            </li>
          ))}
        </ul>
      </div>
      <footer>
        <Button icon={Download} onClick={save} autoFocus>
          Download
        </Button>
        <Button variant="primary" onClick={onDone}>
          Done
        </Button>
      </footer>
    </>
  );
}
