import { Check, Copy } from "lucide-react";
import { useRef, useState, type ReactNode } from "react";
import { IconButton } from "./button.tsx";

/** A command or a secret, with a button that copies it. */
export function Copyable({ label, text }: Readonly<{ label: string; text: string }>): ReactNode {
  const code = useRef<HTMLElement>(null);
  const [copied, setCopied] = useState(false);

  const copy = async (): Promise<void> => {
    try {
      await navigator.clipboard.writeText(text);
      setCopied(true);
    } catch {
      // Plain HTTP has no clipboard; selected text can still be copied by hand.
      if (code.current) getSelection()?.selectAllChildren(code.current);
    }
  };

  return (
    <div className="copyable">
      <code ref={code}>{text}</code>
      <IconButton
        icon={copied ? Check : Copy}
        label={copied ? "Copied" : `Copy ${label}`}
        onClick={() => void copy()}
        onBlur={() => setCopied(false)}
      />
    </div>
  );
}
