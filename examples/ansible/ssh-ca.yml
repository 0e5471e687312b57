# Makes sshd trust Rookery's SSH user CA. docs/remote-access.md lists the variables.
#
#   rookery ssh ca > ca.pub
#   ansible-playbook -i inventory.ini ssh-ca.yml -e rookery_ssh_ca_public_key_file=$PWD/ca.pub
#
# A run replaces the keys of the run before, so the same command serves each step of a rotation.
- name: Trust Rookery's SSH user CA
  hosts: all
  become: "{{ rookery_become | default(true) | bool }}"
  gather_facts: true
  gather_subset: [min]

  # An inventory could not override a play's own variables, so these only read the public ones.
  vars:
    given_keys: >-
      {{ rookery_ssh_ca_public_keys if rookery_ssh_ca_public_keys is defined
         else lookup('ansible.builtin.file', rookery_ssh_ca_public_key_file) if rookery_ssh_ca_public_key_file is defined
         else [] }}
    ca_keys: "{{ (given_keys.splitlines() if given_keys is string else given_keys) | map('trim') | select | list }}"
    ca_path: "{{ rookery_ssh_ca_path | default('/etc/ssh/rookery_user_ca.pub') }}"
    sshd_config: "{{ rookery_sshd_config | default('/etc/ssh/sshd_config') }}"
    sshd: "{{ rookery_sshd_binary | default('/usr/sbin/sshd') }}"
    sshd_service: "{{ rookery_sshd_service | default('ssh' if ansible_facts.os_family == 'Debian' else 'sshd') }}"

  tasks:
    - name: Check that the keys are public keys
      ansible.builtin.assert:
        that:
          - ca_keys | length > 0
          - ca_keys | reject('match', '^ssh-ed25519 [A-Za-z0-9+/]{68}( [ -~]*)?$') | list | length == 0
        fail_msg: Give the lines of ca.pub as rookery_ssh_ca_public_keys, or its path as rookery_ssh_ca_public_key_file.
        quiet: true

    - name: Read sshd's settings
      ansible.builtin.command:
        argv: ["{{ sshd }}", -T, -f, "{{ sshd_config }}", -C, "user=root,host=localhost,addr=127.0.0.1"]
      register: settings
      changed_when: false
      check_mode: false

    # sshd reads only one such file, so naming ours would lock out the users of another CA.
    - name: Check that sshd trusts no other file of CAs
      ansible.builtin.assert:
        that: trusted in ['none', ca_path]
        fail_msg: sshd already trusts the CAs in {{ trusted }}. Set rookery_ssh_ca_path to that file; its other keys are kept.
        quiet: true
      vars:
        trusted: >-
          {{ settings.stdout_lines | select('match', 'trustedusercakeys ') | map('regex_replace', '^[a-z]+ ', '')
             | first | default('none') }}

    - name: Install the CA's public keys
      ansible.builtin.blockinfile:
        path: "{{ ca_path }}"
        create: true
        mode: "0644"
        marker: "# {mark} Rookery's SSH user CA"
        block: |
          {% for key in ca_keys %}
          {{ key }}
          {% endfor %}

    # At the top, which is outside any Match block. Not every sshd reads sshd_config.d.
    - name: Have sshd trust them
      ansible.builtin.blockinfile:
        path: "{{ sshd_config }}"
        insertbefore: BOF
        marker: "# {mark} Rookery's SSH user CA"
        block: TrustedUserCAKeys "{{ ca_path }}"
        validate: "{{ sshd }} -t -f %s"
      notify: Reload sshd

  handlers:
    - name: Reload sshd
      ansible.builtin.service:
        name: "{{ sshd_service }}"
        state: reloaded
      when: rookery_sshd_reload | default(true) | bool
